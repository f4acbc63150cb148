"""TLS keys for one run, as files for workers on other machines."""

from distributed import Security

KEY_FILE, CERTIFICATE_FILE = "key.pem", "certificate.pem"


def key_files(security: Security) -> dict[str, str]:
    """The text of each file. The certificate signs itself, so only holders of the key can connect."""
    held = security.get_tls_config_for_role("worker")
    return {KEY_FILE: held["key"], CERTIFICATE_FILE: held["cert"]}
