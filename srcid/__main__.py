from srcid.cli.main import main

main()
