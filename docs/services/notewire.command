#!/bin/sh
# macOS: starts notewire in Terminal, and again after a crash. docs/systems.md says how to install it.
# The first start takes the saved config "show". Every later one goes on with what was last in force.
until "$HOME/.local/bin/notewire" serve --resume --wait --config show; do
    sleep 1
done
