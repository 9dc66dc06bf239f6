from rotorbal.cli import main

raise SystemExit(main())
