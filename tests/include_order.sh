#!/usr/bin/env bash
# Includes under src/ point one way: to a file's own folder, or to a folder on a lower floor.
# Usage: include_order.sh SOURCE_FOLDER
set -euo pipefail
floors=(support grid stencil "smooth transfer aggregation" coarsen "matrix embedding" input "method staggered" solve setup "nonlinear spectrum" petsc)

declare -A floor_of
for floor in "${!floors[@]}"; do
  for folder in ${floors[floor]}; do floor_of[$folder]=$floor; done
done

cd "$1"
status=0
count=0
while IFS=: read -r file line included; do
  from=${file%%/*}
  to=${included%%/*}
  count=$((count + 1))
  if [[ -z ${floor_of[$from]:-} || -z ${floor_of[$to]:-} ]]; then
    echo "src/$file:$line: \"$included\": both files must be in folders that $0 lists" && status=1
  elif [[ $from != "$to" ]] && ((floor_of[$to] >= floor_of[$from])); then
    echo "src/$file:$line: $from may not include \"$included\", which is not on a lower floor" && status=1
  fi
done < <(grep -rnE '^ *# *include *"' -- * | sed -E 's/ *# *include *"([^"]*)".*/\1/')
echo "$count includes checked"
((count > 0 && status == 0))
