#!/bin/sh
# Tests the packaged extension in a real VS Code. It needs Node.js 20, Chromium and a built gc0.
#
#   GC0=... CHROMIUM=... TOOLS=... test/editor.sh    TOOLS is a folder that keeps the downloads
set -eu
cd "$(dirname "$0")/.."

GC0=${GC0:-$PWD/../../target/debug/gc0}
CHROMIUM=${CHROMIUM:-$(command -v chromium)}
TOOLS=${TOOLS:-$PWD/../../target/vscode}
export GC0 CHROMIUM TOOLS

# Install scripts would compile and download helpers for terminals and search, which no test uses.
vscode=$TOOLS/node_modules/code-server/lib/vscode
if [ ! -d "$vscode/node_modules" ]; then
    npm install --prefix "$TOOLS" --ignore-scripts code-server@4.100.3 playwright-core@1
    npm install --prefix "$vscode" --ignore-scripts --omit=dev
fi
npm run package
node --test test/editor.test.mjs
