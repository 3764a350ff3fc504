from plugmesh.cli.main import main

main()
