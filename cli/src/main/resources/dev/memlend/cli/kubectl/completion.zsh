#compdef memlend kubectl-memlend
_memlend() {
  local -a lines=("${(@f)$(${~words[1]} __complete -- "${(@Q)words[2,CURRENT]}" 2>/dev/null)}")
  compset -P '-*='
  if [[ $lines[-1] == :0 ]]; then _files; else compadd -- "${(@)lines[1,-2]}"; fi
}
if [[ $funcstack[1] == _memlend ]]; then _memlend; else compdef _memlend memlend kubectl-memlend; fi
