from clp_snn_ros.cli import main

raise SystemExit(main())
