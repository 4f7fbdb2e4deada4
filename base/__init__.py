"""What every other folder uses: errors, progress and warnings, atomic files."""
