"""What `./run demo` starts."""

from .viewer import main

raise SystemExit(main())
