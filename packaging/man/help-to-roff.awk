# Turns a command's --help into the man page `name`.

function roff(text) {
    gsub(/\\/, "\\\\e", text)
    gsub(/-/, "\\-", text)
    sub(/^ +/, "", text)
    return "\\&" text
}

NR == 1 {
    sub(/^[^:]*: /, "")
    print ".TH " toupper(name) " 1 \"\" Waybill\n.nh\n.ad l\n.SH NAME\n" name " \\- " $0
    next
}
sub(/^Usage: /, "") { print ".SH SYNOPSIS\n" roff($0); heading = "DESCRIPTION"; next }
/^$/ { after_blank = 1; next }
after_blank && /^[A-Z][^.]*:$/ && length($0) < 40 {
    print ".SH \"" toupper(substr($0, 1, length($0) - 1)) "\""
    in_list = 1
    after_blank = 0
    next
}
in_list && /^  [^ ]/ {
    sub(/^  /, "")
    gap = index($0 "  ", "  ")
    print ".TP\n\\fB" roff(substr($0, 1, gap - 1)) "\\fR"
    if (gap <= length($0))
        print roff(substr($0, gap))
    next
}
{
    if (!in_list && after_blank)
        print (heading ? ".SH " heading : ".PP")
    if (!in_list && /^ /)
        print ".br"
    heading = ""
    after_blank = 0
    print roff($0)
}
END { if (name != "waybill") print ".SH \"SEE ALSO\"\n.BR waybill (1),\n.BR waybill.conf (5)" }
