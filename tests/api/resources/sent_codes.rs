//! The numbers and addresses to which a user's one-time codes are sent count as credentials.

use serde_json::json;

use super::admitted_by;
use crate::support::{TOTP_KEY, TestApp};

#[test]
fn a_user_manager_cannot_redirect_the_codes_of_an_administrator() {
    let app = TestApp::new();
    let manager = admitted_by(&app, json!({"params": {"resource/type": "User"}}));
    let by_sms = json!({"twoFactor": {"enabled": true, "secretKey": TOTP_KEY, "transport": "sms"}});
    app.user("chief", by_sms.clone());
    app.user("nurse", by_sms);
    app.user_with_totp("deputy");
    app.allow("User/chief");
    app.allow("User/deputy");
    for change in [
        json!({"phoneNumber": "+15550199"}),
        json!({"phoneNumbers": [{"value": "+15550199"}]}),
        json!({"emails": [{"value": "manager@clinic.example"}]}),
        json!({"ims": [{"value": "manager"}]}),
    ] {
        manager
            .patch("/User/chief", &change)
            .is(403)
            .has("credentials");
        manager.patch("/User/nurse", &change).is(200);
        manager.patch("/User/deputy", &change).is(200);
        app.root().patch("/User/chief", &change).is(200);
    }
    manager
        .patch("/User/chief", &json!({"title": "Chief"}))
        .is(200);
}
