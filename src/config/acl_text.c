/* An ACL's rule in words. */
#include <stdarg.h>

#include "srv6d/config/acl.h"
#include "srv6d/packet/address_text.h"

__attribute__((format(printf, 2, 3))) static void append(struct acl_rule_text *to, const char *format, ...)
{
    size_t used = strlen(to->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(to->text + used, sizeof(to->text) - used, format, arguments);
    va_end(arguments);
}

static void append_addresses(struct acl_rule_text *to, const char *word, const struct acl_end *end)
{
    if (end->list)
        append(to, " %s %s", word, end->list->name);
    else if (end->prefix.addr.family)
        append(to, " %s %s", word, prefix_text(&end->prefix).text);
}

static void append_ports(struct acl_rule_text *to, const char *word, const struct acl_end *end)
{
    if (end->names_ports)
        append(to, " %s %u", word, end->first_port);
    if (end->last_port != end->first_port)
        append(to, "-%u", end->last_port);
}

struct acl_rule_text acl_rule_text(const struct acl_config *acl, size_t number)
{
    if (number == acl->rules.count)
        return (struct acl_rule_text){"drop (no rule matches)"};
    const struct acl_rule *rule = &acl->rules.items[number];
    struct acl_rule_text text;
    *text.text = '\0';
    append(&text, "%s", rule->action == ACL_ACCEPT ? "accept" : rule->action == ACL_DROP ? "drop" : "reject");
    append_addresses(&text, "src", &rule->source);
    append_addresses(&text, "dst", &rule->destination);
    if (rule->protocol == PROTO_TCP || rule->protocol == PROTO_UDP || rule->protocol == ACL_ICMP)
        append(&text, " proto %s",
               rule->protocol == PROTO_TCP   ? "tcp"
               : rule->protocol == PROTO_UDP ? "udp"
                                             : "icmp");
    else if (rule->protocol != ACL_UNSET)
        append(&text, " proto %d", rule->protocol);
    append_ports(&text, "src-port", &rule->source);
    append_ports(&text, "dst-port", &rule->destination);
    if (rule->dscp != ACL_UNSET)
        append(&text, " dscp %d", rule->dscp);
    if (rule->established)
        append(&text, " established");
    if (rule->new_dscp != ACL_UNSET)
        append(&text, " set dscp %d", rule->new_dscp);
    return text;
}
