"""How local mode starts its servers, without importing the rest of the command."""

from lasrepair.cli.serve import serve

serve(prog_name="lasrepair serve")
