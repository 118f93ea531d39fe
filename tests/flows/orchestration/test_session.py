import ssl

from prefect.settings import PREFECT_HOME, temporary_settings

from flows.orchestration.session import one_root_certificate


def test_runs_get_one_root_certificate_or_keep_prefects_own(tmp_path, caplog):
    with temporary_settings({PREFECT_HOME: tmp_path}):
        file = one_root_certificate()["PREFECT_API_SSL_CERT_FILE"]
    assert len(ssl.create_default_context(cafile=file).get_ca_certs()) == 1

    with temporary_settings({PREFECT_HOME: tmp_path / "gone"}):
        assert one_root_certificate() == {}
    assert "Runs will start a little later" in caplog.text
