"""The TLS keys of one run as files, and how Dask's processes on other machines are pointed to them."""

from typing import Any

from distributed import Security

_KEY, _CERTIFICATE = "key.pem", "certificate.pem"


def key_files(security: Security) -> dict[str, str]:
    """The text of each file. The certificate signs itself, so only holders of the key can connect."""
    held = security.get_tls_config_for_role("worker")
    return {_KEY: held["key"], _CERTIFICATE: held["cert"]}


def worker_flags(folder: str) -> list[str]:
    key, certificate = f"{folder}/{_KEY}", f"{folder}/{_CERTIFICATE}"
    return ["--protocol", "tls", "--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", key]


def security_options(folder: str) -> dict[str, Any]:
    """Paths, and never the keys themselves, since Dask puts these options on a command line."""
    options = {"require_encryption": True, "tls_ca_file": f"{folder}/{_CERTIFICATE}"}
    for role in ("scheduler", "worker", "client"):
        options |= {f"tls_{role}_cert": f"{folder}/{_CERTIFICATE}", f"tls_{role}_key": f"{folder}/{_KEY}"}
    return options
