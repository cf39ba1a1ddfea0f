"""From one TOML file to a validated plan."""
