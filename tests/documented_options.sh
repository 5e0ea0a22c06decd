#!/usr/bin/env bash
# Every option of the plugin that -help prints is named in docs/*.md. Usage: documented_options.sh PROGRAM
set -euo pipefail
docs=$(dirname "$0")/../docs

# Options under a prefix, such as -gmg_coarse_ksp_type, are PETSc's own.
options=$("$1" -help | sed -nE 's/^ *(-(pc|snes|mat)_gmg[a-z0-9_]*).*/\1/p' | grep -vE '_(ksp|pc|snes)_' | sort -u)
status=0
for type in pc snes; do
  grep -q -- "^-${type}_gmg_" <<<"$options" || { echo "-help prints no option -${type}_gmg_*" && status=1; }
done
for option in $options; do
  grep -qE -- "$option([^a-z0-9_]|$)" "$docs"/*.md || { echo "$option is in -help but not in docs/" && status=1; }
done
echo "$(wc -l <<<"$options") options checked"
exit $status
