version: v2
lint:
  use:
    - STANDARD
    - COMMENTS
breaking:
  use:
    - FILE
  except:
    # released.binpb names no Go package. Remove this exception when that file is refreshed.
    - FILE_SAME_GO_PACKAGE
