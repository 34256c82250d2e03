# shellcheck shell=bash
# Bash completion for srv6ctl. The candidates come from srv6ctl's own table of commands, and names from
# the daemon.

_srv6ctl() {
    local -a typed words=() options=()
    local index candidate

    # COMP_WORDS is cut at each colon and equals sign, which would tear addresses apart.
    read -ra typed <<<"${COMP_LINE:0:COMP_POINT}"
    [[ ${COMP_LINE:0:COMP_POINT} == *[[:space:]] ]] && typed+=("")
    local last=$((${#typed[@]} - 1))
    local current=${typed[last]} previous=${typed[last - 1]}

    for ((index = 1; index < last; index++)); do
        case ${typed[index]} in
        -s | --socket) options=(-s "${typed[++index]}") ;;
        --socket=* | -s?*) options=("${typed[index]}") ;;
        -j | --json) ;;
        *) words+=("${typed[index]}") ;;
        esac
    done

    COMPREPLY=()
    if [[ $previous == -[sw] || $previous == --socket || (${#words[@]} == 1 && batch == "$previous"*) ]]; then
        compopt -o default 2>/dev/null
    elif [[ $current == -* && ${#words[@]} == 0 ]]; then
        for candidate in --socket --json --help --version; do
            [[ $candidate == "$current"* ]] && COMPREPLY+=("$candidate")
        done
    else
        while IFS= read -r candidate; do
            printf -v candidate %q "$candidate"
            COMPREPLY+=("$candidate")
        done < <("${1:-srv6ctl}" "${options[@]}" --complete "${words[@]}" "$current" 2>/dev/null)
        [[ ${COMPREPLY[0]-} == *= ]] && compopt -o nospace 2>/dev/null
    fi
    return 0
}

complete -F _srv6ctl srv6ctl
