from calbench.cli.main import main

main()
