"""What every layer needs: errors, text, safe writing, progress and late compiling."""
