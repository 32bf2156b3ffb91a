#!/usr/bin/env bash
# Keeps asv's results on the branch asv-results of the remote `origin`: history.sh pull|push
set -euo pipefail
branch=asv-results
results=.asv/results
mkdir -p "$results"

parent=()
if [ -n "$(git ls-remote --heads origin "$branch")" ]; then
  git fetch --quiet origin "$branch"
  parent=(-p "$(git rev-parse FETCH_HEAD)")
fi

# An index of its own leaves the checkout alone.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export GIT_INDEX_FILE=$scratch/index
[ ${#parent[@]} -eq 0 ] || git read-tree "${parent[1]}"

if [ "$1" = pull ]; then
  git checkout-index --all --force --prefix="$results/"
else
  git --work-tree="$results" add --force --ignore-removal .
  commit=$(git -c user.name=qecbench -c user.email=qecbench@invalid commit-tree "${parent[@]}" \
    -m "Add the results for $(git rev-parse --short HEAD)" "$(git write-tree)")
  git push --quiet origin "$commit:refs/heads/$branch"
fi
