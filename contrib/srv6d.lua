-- Wireshark dissectors for what srv6d sends and no stock dissector names:
--   srv6val  ICMPv6 Validation Request and Reply (draft-liu-6man-icmp-verification,
--            draft-liu-bess-srv6-evpn-validation)
--   nodeid   the Node Identification Object (draft-ietf-intarea-extended-icmp-nodeid)
-- Copy this file to ~/.local/lib/wireshark/plugins/, or give tshark -X lua_script:srv6d.lua.

local validation = Proto("srv6val", "SRv6 Validation")
local node_id = Proto("nodeid", "Node Identification Object")

validation.prefs.request_type = Pref.uint("Request type", 200, "ICMPv6 type of a Validation Request")
validation.prefs.reply_type = Pref.uint("Reply type", 201, "ICMPv6 type of a Validation Reply")
validation.prefs.class = Pref.uint("Object class", 247, "Class-Num of a Validation Information Object")

local NODE_ID_CLASS, NODE_ID_HAS_ADDRESS, NODE_ID_HAS_NAME = 5, 4, 2
local ICMP_HEADER, EXTENSION_HEADER, OBJECT_HEADER, PADDED_QUOTE = 8, 4, 4, 128

local codes = {
    [0] = "Validation passed", "Malformed request", "Object not understood", "Information mismatch",
}
local c_types = {
    "Endpoint Behavior", "IGP Algorithm", "IGP Adjacency", "VPN IPv4 Prefix", "VPN IPv6 Prefix",
    [10] = "EVPN MAC/IP", [11] = "EVPN Inclusive Multicast", [12] = "EVPN Ethernet A-D", [13] = "EVPN IP Prefix",
    [250] = "srv6d Question",
}
-- RFC 8986 10.2 and RFC 9800 12.
local behaviors = {
    [1] = "End", [2] = "End+psp", [3] = "End+usp", [4] = "End+psp+usp", [5] = "End.X", [6] = "End.X+psp",
    [7] = "End.X+usp", [8] = "End.X+psp+usp", [9] = "End.T", [10] = "End.T+psp", [11] = "End.T+usp",
    [12] = "End.T+psp+usp", [14] = "End.B6.Encaps", [15] = "End.BM", [16] = "End.DX6", [17] = "End.DX4",
    [18] = "End.DT6", [19] = "End.DT4", [20] = "End.DT46", [21] = "End.DX2", [22] = "End.DX2V",
    [23] = "End.DT2U", [24] = "End.DT2M", [27] = "End.B6.Encaps.Red", [28] = "End+usd", [29] = "End+psp+usd",
    [30] = "End+usp+usd", [31] = "End+psp+usp+usd", [32] = "End.X+usd", [33] = "End.X+psp+usd",
    [34] = "End.X+usp+usd", [35] = "End.X+psp+usp+usd", [36] = "End.T+usd", [37] = "End.T+psp+usd",
    [38] = "End.T+usp+usd", [39] = "End.T+psp+usp+usd", [43] = "End+next-csid", [44] = "End+psp+next-csid",
    [45] = "End+usp+next-csid", [46] = "End+psp+usp+next-csid", [47] = "End+usd+next-csid",
    [48] = "End+psp+usd+next-csid", [49] = "End+usp+usd+next-csid", [50] = "End+psp+usp+usd+next-csid",
    [52] = "End.X+next-csid", [53] = "End.X+psp+next-csid", [54] = "End.X+usp+next-csid",
    [55] = "End.X+psp+usp+next-csid", [56] = "End.X+usd+next-csid", [57] = "End.X+psp+usd+next-csid",
    [58] = "End.X+usp+usd+next-csid", [59] = "End.X+psp+usp+usd+next-csid", [60] = "End.DX6+next-csid",
    [61] = "End.DX4+next-csid", [62] = "End.DT6+next-csid", [63] = "End.DT4+next-csid",
    [64] = "End.DT46+next-csid", [65] = "End.DX2+next-csid", [66] = "End.DX2V+next-csid",
    [67] = "End.DT2U+next-csid", [68] = "End.DT2M+next-csid", [85] = "End.T+next-csid",
    [86] = "End.T+psp+next-csid", [87] = "End.T+usp+next-csid", [88] = "End.T+psp+usp+next-csid",
    [89] = "End.T+usd+next-csid", [90] = "End.T+psp+usd+next-csid", [91] = "End.T+usp+usd+next-csid",
    [92] = "End.T+psp+usp+usd+next-csid", [93] = "End.B6.Encaps+next-csid",
    [94] = "End.B6.Encaps.Red+next-csid", [95] = "End.BM+next-csid", [96] = "End.LBS+next-csid",
    [97] = "End.XLBS+next-csid", [101] = "End+replace-csid", [102] = "End+psp+replace-csid",
    [103] = "End+usp+replace-csid", [104] = "End+psp+usp+replace-csid", [105] = "End.X+replace-csid",
    [106] = "End.X+psp+replace-csid", [107] = "End.X+usp+replace-csid", [108] = "End.X+psp+usp+replace-csid",
    [109] = "End.T+replace-csid", [110] = "End.T+psp+replace-csid", [111] = "End.T+usp+replace-csid",
    [112] = "End.T+psp+usp+replace-csid", [114] = "End.B6.Encaps+replace-csid", [115] = "End.BM+replace-csid",
    [116] = "End.DX6+replace-csid", [117] = "End.DX4+replace-csid", [118] = "End.DT6+replace-csid",
    [119] = "End.DT4+replace-csid", [120] = "End.DT46+replace-csid", [121] = "End.DX2+replace-csid",
    [122] = "End.DX2V+replace-csid", [123] = "End.DT2U+replace-csid", [124] = "End.DT2M+replace-csid",
    [127] = "End.B6.Encaps.Red+replace-csid", [128] = "End+usd+replace-csid",
    [129] = "End+psp+usd+replace-csid", [130] = "End+usp+usd+replace-csid",
    [131] = "End+psp+usp+usd+replace-csid", [132] = "End.X+usd+replace-csid",
    [133] = "End.X+psp+usd+replace-csid", [134] = "End.X+usp+usd+replace-csid",
    [135] = "End.X+psp+usp+usd+replace-csid", [136] = "End.T+usd+replace-csid",
    [137] = "End.T+psp+usd+replace-csid", [138] = "End.T+usp+usd+replace-csid",
    [139] = "End.T+psp+usp+usd+replace-csid", [140] = "End.LBS+replace-csid", [141] = "End.XLBS+replace-csid",
    [32767] = "RFC8754", [65535] = "Opaque",
}
local protocols = { [0] = "Any", "OSPF", "IS-IS" }
local adjacencies = { [0] = "Unnumbered", [1] = "Parallel", [4] = "IPv4", [6] = "IPv6" }
local questions = { "Missing SID", "Lookup" }
local sid_states = { [0] = "In no locator", "Missing", "Unfit", "Fit" }
local results = {
    [0] = "no route", "blackhole", "reject", "port down", "standby", "unknown MAC", "own", "connected", "next hop",
    "tunnel",
}

local fields = {
    type = ProtoField.uint8("srv6val.type", "Type"),
    code = ProtoField.uint8("srv6val.code", "Code", base.DEC, codes),
    identifier = ProtoField.uint16("srv6val.identifier", "Identifier"),
    sequence = ProtoField.uint8("srv6val.sequence", "Sequence Number"),
    class = ProtoField.uint8("srv6val.class", "Class-Num"),
    c_type = ProtoField.uint8("srv6val.ctype", "C-Type", base.DEC, c_types),
    behavior = ProtoField.uint16("srv6val.behavior", "Endpoint Behavior", base.DEC, behaviors),
    protocol = ProtoField.uint8("srv6val.protocol", "Protocol", base.DEC, protocols),
    algorithm = ProtoField.uint8("srv6val.algorithm", "Algorithm"),
    adjacency = ProtoField.uint8("srv6val.adjacency", "Adjacency Type", base.DEC, adjacencies),
    local_id = ProtoField.string("srv6val.local", "Local Interface ID"),
    remote_id = ProtoField.string("srv6val.remote", "Remote Interface ID"),
    from = ProtoField.string("srv6val.from", "Advertising Node"),
    to = ProtoField.string("srv6val.to", "Receiving Node"),
    rd = ProtoField.string("srv6val.rd", "Route Distinguisher"),
    prefix = ProtoField.string("srv6val.prefix", "Prefix"),
    tag = ProtoField.uint32("srv6val.tag", "Ethernet Tag ID"),
    esi = ProtoField.bytes("srv6val.esi", "Ethernet Segment Identifier", base.COLON),
    mac = ProtoField.ether("srv6val.mac", "MAC Address"),
    ip = ProtoField.string("srv6val.ip", "IP Address"),
    gateway = ProtoField.string("srv6val.gateway", "Gateway Address"),
    originator = ProtoField.string("srv6val.originator", "Originating Router"),
    question = ProtoField.uint32("srv6val.question", "Question", base.DEC, questions),
    sid = ProtoField.ipv6("srv6val.sid", "SID"),
    home = ProtoField.ipv6("srv6val.home", "Asker's SID"),
    target = ProtoField.string("srv6val.target", "Target"),
    customer = ProtoField.string("srv6val.customer", "Customer"),
    node = ProtoField.ipv6("srv6val.node", "Node Address"),
    node_name = ProtoField.stringz("srv6val.node_name", "Node Name"),
    service = ProtoField.stringz("srv6val.service", "VRF or EVI"),
    sid_state = ProtoField.uint8("srv6val.sid_state", "The SID is", base.DEC, sid_states),
    there = ProtoField.string("srv6val.there", "Route to the Target"),
    back = ProtoField.string("srv6val.back", "Route to the Customer"),
    way_home = ProtoField.string("srv6val.way_home", "Route to the Asker's SID"),
}
validation.fields = fields
local malformed = ProtoExpert.new("srv6val.malformed", "Malformed validation message",
    expert.group.MALFORMED, expert.severity.ERROR)
validation.experts = { malformed }

local node_fields = {
    ipv4 = ProtoField.ipv4("nodeid.ipv4", "Node Address"),
    ipv6 = ProtoField.ipv6("nodeid.ipv6", "Node Address"),
    name = ProtoField.string("nodeid.name", "Node Name"),
}
node_id.fields = node_fields

local function address_text(range)
    return tostring(range:len() == 4 and range:ipv4() or range:ipv6())
end

local function add_address(tree, field, range)
    tree:add(field, range, address_text(range))
end

local function add_prefix(tree, address, length)
    tree:add(fields.prefix, address, address_text(address) .. "/" .. length:uint())
end

-- RFC 4364 4.2.
local function add_rd(tree, body)
    local kind, text = body(0, 2):uint(), tostring(body(0, 8):bytes())
    if kind == 0 then
        text = body(2, 2):uint() .. ":" .. body(4, 4):uint()
    elseif kind == 1 then
        text = address_text(body(2, 4)) .. ":" .. body(6, 2):uint()
    elseif kind == 2 then
        text = body(2, 4):uint() .. ":" .. body(6, 2):uint()
    end
    tree:add(fields.rd, body(0, 8), text)
end

local function add_evpn_head(tree, body)
    add_rd(tree, body)
    tree:add(fields.tag, body(8, 4))
    tree:add(fields.esi, body(12, 10))
end

local function node_text(range)
    if range:len() == 4 then
        return address_text(range)
    end
    return string.format("%04x.%04x.%04x", range(0, 2):uint(), range(2, 2):uint(), range(4, 2):uint())
end

local function vpn_reader(size)
    return function(tree, body)
        add_rd(tree, body)
        add_prefix(tree, body(8, size), body(8 + size, 1))
        return 12 + size
    end
end

-- Each reads an object's payload, and returns the length that it should have.
local readers = { [4] = vpn_reader(4), [5] = vpn_reader(16) }

readers[1] = function(tree, body)
    tree:add(fields.behavior, body(0, 2))
    return 4
end

readers[2] = function(tree, body)
    tree:add(fields.protocol, body(0, 1))
    tree:add(fields.algorithm, body(1, 1))
    return 4
end

readers[3] = function(tree, body)
    local kind = body(0, 1):uint()
    local id, node = kind == 6 and 16 or 4, body(1, 1):uint() == 2 and 6 or 4
    tree:add(fields.adjacency, body(0, 1))
    tree:add(fields.protocol, body(1, 1))
    tree:add(fields.algorithm, body(2, 1))
    for index, field in ipairs({ fields.local_id, fields.remote_id }) do
        local range = body(4 + (index - 1) * id, id)
        tree:add(field, range, kind >= 4 and address_text(range) or tostring(range:uint()))
    end
    for index, field in ipairs({ fields.from, fields.to }) do
        local range = body(4 + 2 * id + (index - 1) * node, node)
        tree:add(field, range, node_text(range))
    end
    return 4 + 2 * id + 2 * node
end

readers[10] = function(tree, body)
    local size = math.floor(body(31, 1):uint() / 8)
    add_evpn_head(tree, body)
    tree:add(fields.mac, body(24, 6))
    if size > 0 then
        add_address(tree, fields.ip, body(32, size))
    end
    return 32 + size
end

-- The draft has no format for this one. srv6d uses that of RFC 9489 4.2, padded to four octets.
readers[11] = function(tree, body)
    local size = math.floor(body(12, 1):uint() / 8)
    add_rd(tree, body)
    tree:add(fields.tag, body(8, 4))
    add_address(tree, fields.originator, body(13, size))
    return 16 + size
end

readers[12] = function(tree, body)
    add_evpn_head(tree, body)
    return 24
end

readers[13] = function(tree, body)
    local size = body:len() > 32 and 16 or 4
    add_evpn_head(tree, body)
    add_prefix(tree, body(24, size), body(23, 1))
    add_address(tree, fields.gateway, body(24 + size, size))
    return 24 + 2 * size
end

-- Sixteen octets and a family. Nil if there is none.
local function either_address(range)
    local size = ({ [4] = 4, [6] = 16 })[range(16, 1):uint()]
    return size and address_text(range(0, size))
end

local function add_lookup_route(tree, field, route)
    local result, next_hop = route(0, 1):uint(), either_address(route(4, 17))
    local port = route(21, 23):string():match("^[^%z]*")
    tree:add(field, route, (results[result] or result) .. ", /" .. route(1, 1):uint()
        .. (next_hop and " via " .. next_hop or "") .. (port ~= "" and " port " .. port or ""))
end

local function add_lookup_answer(tree, answer)
    tree:add(fields.node, answer(0, 16))
    tree:add(fields.node_name, answer(16, 24))
    tree:add(fields.service, answer(40, 24))
    if answer(99, 1):uint() == 1 then
        add_rd(tree, answer(88, 8))
    end
    tree:add(fields.behavior, answer(96, 2))
    tree:add(fields.sid_state, answer(98, 1))
    for index, field in ipairs({ fields.there, fields.back, fields.way_home }) do
        add_lookup_route(tree, field, answer(56 + 44 * index, 44))
    end
end

readers[250] = function(tree, body, is_reply)
    local question = body(0, 4):uint()
    tree:add(fields.question, body(0, 4))
    if not questions[question] then
        return body:len()
    end
    tree:add(fields.sid, body(4, 16))
    if question == 1 then
        return 20
    end
    tree:add(fields.home, body(20, 16))
    for index, field in ipairs({ fields.target, fields.customer }) do
        local address, mac = body(19 + 17 * index, 17), body(64 + 6 * index, 6)
        local text = either_address(address)
        tree:add(field, text and address or mac, text or mac:bytes():tohex(true, ":"))
    end
    if is_reply then
        add_lookup_answer(tree, body(88, 232))
    end
    return 320
end

-- The objects of an RFC 4884 extension structure, and whether they fill it exactly.
local function extension_objects(message, offset)
    local objects = {}
    if offset + EXTENSION_HEADER > message:len() or message(offset, 1):bitfield(0, 4) ~= 2 then
        return objects, false
    end
    offset = offset + EXTENSION_HEADER
    while offset + OBJECT_HEADER <= message:len() do
        local length = message(offset, 2):uint()
        if length < OBJECT_HEADER or offset + length > message:len() then
            break
        end
        objects[#objects + 1] = message(offset, length)
        offset = offset + length
    end
    return objects, offset == message:len()
end

local function dissect_object(tree, object, is_reply)
    local c_type = object(3, 1):uint()
    local name = c_types[c_type] or ("C-Type " .. c_type)
    local subtree = tree:add(object, name)
    subtree:add(fields.class, object(2, 1))
    subtree:add(fields.c_type, object(3, 1))
    if object(2, 1):uint() ~= validation.prefs.class then
        subtree:add_proto_expert_info(malformed, "Not a Validation Information Object")
    elseif readers[c_type] then
        -- A read past the object's end raises an error.
        local read, length = pcall(function()
            return readers[c_type](subtree, object(OBJECT_HEADER, object:len() - OBJECT_HEADER), is_reply)
        end)
        if not read or length ~= object:len() - OBJECT_HEADER then
            subtree:add_proto_expert_info(malformed, "The length does not fit the C-Type")
        end
    end
    return name
end

local function dissect_validation(message, pinfo, root)
    local tree = root:add(validation, message)
    local is_reply, code = message(0, 1):uint() == validation.prefs.reply_type, message(1, 1):uint()
    local details = {}
    tree:add(fields.type, message(0, 1))
    tree:add(fields.identifier, message(4, 2))
    tree:add(fields.sequence, message(6, 1))
    if is_reply then
        tree:add(fields.code, message(1, 1))
        details[1] = codes[code] or ("Code " .. code)
        -- Only a lookup's reply has one.
        for _, object in ipairs((extension_objects(message, ICMP_HEADER))) do
            dissect_object(tree, object, true)
        end
    else
        local objects, whole = extension_objects(message, ICMP_HEADER)
        for index, object in ipairs(objects) do
            details[index] = dissect_object(tree, object)
        end
        if not whole or #objects == 0 then
            tree:add_proto_expert_info(malformed, "The extension structure is missing or broken")
        end
    end
    pinfo.cols.info = string.format("Validation %s id=%d, seq=%d: %s", is_reply and "Reply" or "Request",
        message(4, 2):uint(), message(6, 1):uint(), table.concat(details, ", "))
end

local function dissect_node_id(object, pinfo, root)
    local tree, c_type, offset = root:add(node_id, object), object(3, 1):uint(), OBJECT_HEADER
    if math.floor(c_type / NODE_ID_HAS_ADDRESS) % 2 == 1 then
        local size = ({ 4, 16 })[object(offset, 2):uint()]
        tree:add(size == 4 and node_fields.ipv4 or node_fields.ipv6, object(offset + 4, size))
        pinfo.cols.info:append(" [node " .. address_text(object(offset + 4, size)) .. "]")
        offset = offset + 4 + size
    end
    if math.floor(c_type / NODE_ID_HAS_NAME) % 2 == 1 and object(offset, 1):uint() <= 64 then
        local name = object(offset + 1, object(offset, 1):uint() - 1)
        tree:add(node_fields.name, name, name:string(ENC_UTF_8))
    end
end

-- RFC 4884 gives the quote's length, in a unit and a place for each family. Older senders leave it zero.
local families = {
    { errors = { [3] = true, [11] = true, [12] = true }, at = 5, unit = 4 },
    { errors = { [1] = true, [3] = true }, at = 4, unit = 8, is_ipv6 = true },
}

local function dissect_message(family, message, pinfo, root)
    local kind = message(0, 1):uint()
    if family.is_ipv6 and (kind == validation.prefs.request_type or kind == validation.prefs.reply_type) then
        dissect_validation(message, pinfo, root)
    elseif family.errors[kind] then
        local quote = message(family.at, 1):uint() * family.unit
        for _, object in ipairs((extension_objects(message, ICMP_HEADER + math.max(quote, PADDED_QUOTE)))) do
            if object(2, 1):uint() == NODE_ID_CLASS then
                pcall(dissect_node_id, object, pinfo, root)
            end
        end
    end
end

-- The ICMP dissectors offer no table to hook into, so this runs after them, on the outermost message.
local protocol_of = { Field.new("icmp"), Field.new("icmpv6") }

function validation.dissector(_, pinfo, root)
    local family, outermost
    for index, extract in ipairs(protocol_of) do
        local found = extract()
        if found and (not outermost or found.offset < outermost.offset) then
            family, outermost = families[index], found
        end
    end
    if outermost and outermost.len >= ICMP_HEADER then
        dissect_message(family, outermost.range, pinfo, root)
    end
end

register_postdissector(validation)
