//! The console's tester, about requests for the upstream.

use super::*;

#[test]
fn the_tester_refuses_what_the_front_would_and_never_asks_the_upstream() {
    let clinic = Clinic::new();
    let admin = clinic.app().signed_in_browser("admin");
    let (form, scope) = (admin.open("/admin/tester"), "patient/Observation.crs");
    let app = clinic.token(scope);
    let new = |patient| observation("new", about(patient)).to_string();
    for (method, address, body, verdict, status) in [
        (
            "GET",
            "/fhir/Observation/o1",
            "".into(),
            "Allowed so far",
            200,
        ),
        (
            "GET",
            "/fhir/Observation/o2",
            "".into(),
            "Allowed so far",
            404,
        ),
        ("GET", "/fhir/Patient/p1", "".into(), "Denied", 403),
        ("DELETE", "/fhir/Observation/o1", "".into(), "Denied", 403),
        ("GET", "/fhir/Observation/$lastn", "".into(), "Denied", 403),
        (
            "POST",
            "/fhir/Observation",
            new("Patient/p2"),
            "Denied",
            403,
        ),
        (
            "POST",
            "/fhir/Observation",
            new("Patient/p1"),
            "Allowed so far",
            201,
        ),
    ] {
        let asked = clinic.upstream.state().log.len();
        let party = [("user", "ada"), ("client", "app"), ("scope", scope)];
        let request = [("method", method), ("address", address), ("body", &*body)];
        let page = admin.submit(&form, &[party, request].concat());
        let page = page.has(&format!("<h2>{verdict}</h2>"));
        assert_eq!(
            page.text.contains("The FHIR server is not asked"),
            verdict != "Denied"
        );
        assert_eq!(clinic.upstream.state().log.len(), asked);
        let body = Some(("application/fhir+json", &*body)).filter(|it| !it.1.is_empty());
        app.send(method, address, body).is(status);
    }
}
