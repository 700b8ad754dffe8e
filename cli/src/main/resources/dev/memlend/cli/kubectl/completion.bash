_memlend() {
  local words line
  # Not COMP_WORDS, which splits at = and : too.
  read -ra words <<<"${COMP_LINE:0:COMP_POINT}"
  [[ ${COMP_LINE:COMP_POINT-1:1} != " " ]] || words+=("")
  # Bash replaces only what follows the last colon, as in the name of an EKS context.
  local value=${words[${#words[@]} - 1]#-*=}
  local kept=${value%"${value##*:}"}
  COMPREPLY=()
  while IFS= read -r line; do
    case $line in
      :0) compopt -o default 2>/dev/null ;;
      :*) ;;
      *) COMPREPLY+=("$(printf %q "${line#"$kept"}")") ;;
    esac
  done < <("$1" __complete -- "${words[@]:1}" 2>/dev/null)
}
complete -F _memlend memlend kubectl-memlend
