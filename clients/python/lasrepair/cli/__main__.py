from lasrepair.cli.main import main

main()
