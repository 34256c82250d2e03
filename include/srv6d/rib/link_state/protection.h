/* What a repair path is to avoid (RFC 9855). Where one of these finds no path, the one before it is tried. */
#pragma once

enum protection {
    PROTECT_LINK,
    PROTECT_NODE,
    PROTECT_SRLG /* and the node as well, if one path can avoid both */
};
