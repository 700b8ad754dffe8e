function __memlend_complete
    set -l words (commandline -opc)
    set -l word (commandline -ct)
    set -l lines ($words[1] __complete -- $words[2..] "$word" 2>/dev/null)
    if test "$lines[-1]" = :0
        __fish_complete_path "$word"
    else
        set -l flag (string match -r -- '^-[^=]*=' "$word")
        set -e lines[-1]
        printf '%s\n' "$flag"$lines
    end
end
complete -c memlend -c kubectl-memlend -f -a '(__memlend_complete)'
