from qlss_bloqs.cli.main import main

main()
