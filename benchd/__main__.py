from benchd.cli import main

main()
