//! The clinic's logo, colour and stylesheet, from the Settings page and from the API.

use data_encoding::BASE64;

use super::*;

const PAGE: &str = "/admin/settings/look";
const LOGO: &str =
    r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 4 1"><script>alert(1)</script></svg>"#;
const SAVE: (&str, &str) = ("save", "on");

/// Sends the form of `page` as a browser does: with its hidden fields, and a file that may be empty.
fn send(browser: &Browser, page: &Reply, fields: &[(&str, &str)], file: &str) -> Reply {
    let part = |name: &str, more: &str, text: &str| {
        format!("--edge\r\nContent-Disposition: form-data; name=\"{name}\"{more}\r\n\r\n{text}\r\n")
    };
    let mut body = String::new();
    for name in ["form_id", "form_owner", "version", "chosen_logo"] {
        let start = format!("name=\"{name}\" value=\"");
        if page.text.contains(&start) {
            body += &part(name, "", &between(page, &start, "\""));
        }
    }
    let file_name = if file.is_empty() { "" } else { "logo.png" };
    let about = format!("; filename=\"{file_name}\"\r\nContent-Type: image/png");
    body += &part("logo", &about, file);
    body.extend(fields.iter().map(|(name, value)| part(name, "", value)));
    body += "--edge--\r\n";
    let agent = browser.agent();
    let body = Some(("multipart/form-data; boundary=edge", body.as_str()));
    let agent = agent.header("Origin", &agent.origin);
    browser.follow(agent.send("POST", PAGE, body))
}

fn save(browser: &Browser, fields: &[(&str, &str)], file: &str) -> Reply {
    send(
        browser,
        &browser.open(PAGE),
        &[fields, &[SAVE]].concat(),
        file,
    )
}

fn icon_of(page: &Reply) -> String {
    between(page, "rel=\"icon\" href=\"", "\"")
}

fn config_count(app: &TestApp) -> usize {
    app.root().get("/AuthConfig").resources().len()
}

#[test]
fn a_logo_is_served_by_its_content_in_a_sandbox_and_changes_at_once() {
    let (app, browser) = console();
    let console = save(&browser, &[], LOGO).has("Saved.");
    let login = app.browser().open("/auth/login");
    let address = icon_of(&login);
    for page in [login, console] {
        assert_eq!(icon_of(&page), address);
        page.has(&format!("<img src=\"{address}\""));
    }
    let logo = app.anonymous().get(&address).is(200);
    assert_eq!(logo.text, LOGO);
    assert_eq!(logo.header("Content-Type"), Some("image/svg+xml"));
    assert_eq!(logo.header("X-Content-Type-Options"), Some("nosniff"));
    let policy = logo.header("Content-Security-Policy").unwrap();
    assert!(policy.starts_with("sandbox; default-src 'none';"));
    let keeper = app.anonymous();
    let keeper = keeper.header("If-None-Match", logo.header("ETag").unwrap());
    keeper.get(&address).is(304);

    save(&browser, &[], "GIF89a").has("Saved.");
    let next = keeper.get(&address).is(200);
    assert_eq!(next.header("Content-Type"), Some("image/gif"));
    assert_ne!(icon_of(&app.browser().open("/auth/login")), address);

    save(&browser, &[("brand", "North")], "").has("Saved.");
    keeper.get(&address).is(200);
    save(&browser, &[("remove_logo", "on")], "").has("Saved.");
    keeper.get(&address).is(404);
    app.browser().open("/auth/login").lacks("/auth/theme/");
}

#[test]
fn a_file_that_is_no_logo_is_refused_with_the_cause_and_the_typing_is_kept() {
    let (app, browser) = console();
    let large = |kib: usize| format!("GIF89a{}", "x".repeat((kib << 10) - 6));
    for (file, cause) in [
        (
            "<html><script>alert(1)</script>".to_owned(),
            "must be a PNG",
        ),
        ("<svg></svg>".to_owned(), "no xmlns"),
        (large(257), "has 257 KiB"),
        (large(3000), "has 3000 KiB"),
    ] {
        let page = save(&browser, &[("brand", "North")], &file).is(422);
        page.has(cause)
            .has("id=\"logo-error\"")
            .has("value=\"North\"");
        if file.len() < 300 << 10 {
            let theme = json!({"theme": {"logo": BASE64.encode(file.as_bytes())}});
            app.root().put("/AuthConfig/a", &theme).is(422).has(cause);
        }
    }
    assert_eq!(config_count(&app), 0);

    // The largest logo passes through the preview, the YAML editor and the history, and stays out of the trail.
    let preview = send(&browser, &browser.open(PAGE), &[], &large(256)).is(200);
    send(&browser, &preview, &[SAVE], "").has("Saved.");
    let editor = browser.open("/admin/AuthConfig/default/yaml");
    let text = yaml_in(&editor) + "idleTimeout: 600\n";
    browser.submit(&editor, &[("yaml", &text)]).has("Saved.");
    browser.open("/admin/AuthConfig/default/history").is(200);
    assert_eq!(app.anonymous().get("/auth/theme/logo").text, large(256));
    assert!(app.root().get("/AuditEvent").is(200).text.len() < 50_000);
}

#[test]
fn a_preview_stores_nothing_and_keeps_the_chosen_logo_for_saving() {
    let (app, browser) = console();
    let fields = [
        ("brand", "North <b>"),
        ("color", "1A237E"),
        ("css", "a {}\r\nb {}\r\n"),
    ];
    let preview = send(&browser, &browser.open(PAGE), &fields, LOGO).is(200);
    let preview = preview.has("Nothing is saved yet").lacks("<b>");
    let sample = between(&preview, "srcdoc=\"", "\"");
    assert!(
        sample.contains("North &#60;b&#62;") && sample.contains(&BASE64.encode(LOGO.as_bytes()))
    );
    assert_eq!(preview.header("X-Frame-Options"), Some("DENY"));
    assert_eq!(config_count(&app), 0);

    // The second is the other half of a double click.
    for _ in 0..2 {
        send(&browser, &preview, &[&fields[..], &[SAVE]].concat(), "").has("Saved.");
    }
    let logo = BASE64.encode(LOGO.as_bytes());
    assert_eq!(
        stored(&app, "/AuthConfig/default")["theme"],
        json!({"brand": "North <b>", "color": "#1a237e", "css": "a {}\nb {}", "logo": logo})
    );
    let history = app.root().get("/AuthConfig/default/_history");
    assert_eq!(history.resources().len(), 1);
}

#[test]
fn a_stale_form_and_another_users_form_save_nothing() {
    let (app, browser) = console();
    let form = browser.open(PAGE);
    app.put("/AuthConfig/default", json!({"theme": {"brand": "Theirs"}}));
    let mine = [("brand", "Mine"), SAVE];
    let previewed = send(&browser, &form, &mine[..1], "").is(200);
    let again = send(&browser, &previewed, &mine, "").is(409);
    app.user("desk", json!({}));
    app.allow("User/desk");
    send(&signed_in(&app, "desk"), &again, &mine, "").is(409);
    app.browser().open("/auth/login").has("Theirs");
    send(&browser, &again, &mine, "").has("Saved.");
    app.browser().open("/auth/login").has("Mine");
}

#[test]
fn the_colour_reaches_every_page_and_the_own_stylesheet_all_but_the_console() {
    let app = TestApp::with(&["--base-url", "http://intra.example/id"]);
    let theme = json!({"color": "#1a237e", "css": "body { display: none }"});
    app.put("/AuthConfig/default", json!({"theme": theme}));
    let browser = app.browser();
    let login = browser.open("/id/admin").has("\"/id/auth/theme/own.css?v=");
    let console = browser.submit(&login, &[("username", "admin"), ("password", PASSWORD)]);
    let console = console.has("Overview").lacks("own.css");
    console.has("\"/id/auth/theme/look.css?v=");
    let public = app.anonymous();
    public
        .get("/id/auth/theme/look.css")
        .has("--accent: #1a237e;");
    public.get("/id/auth/theme/own.css").has("display: none");
    public.get(&icon_of(&login)).has("#1a237e");
}

#[test]
fn values_from_a_file_are_tidied_or_refused_with_the_cause() {
    let app = TestApp::new();
    let put = |yaml: &str| {
        let body = Some(("text/yaml", yaml));
        app.root().send("PUT", "/AuthConfig/default", body)
    };
    put("theme:\n  color: #1a237e\n").is(422).has("in quotes");
    put("theme:\n  color: navy\n").is(422).has("hex digits");
    put("defaultLanguage: german\n").is(422).has("language tag");
    let long = format!("theme:\n  css: {}\n", "a".repeat((128 << 10) + 1));
    put(&long).is(422).has("128 KiB");
    put("theme:\n  logo: |\n    data:image/png;base64,R0lG\n    ODlh\n").is(201);
    assert_eq!(app.anonymous().get("/auth/theme/logo").text, "GIF89a");
}

#[test]
fn only_a_full_administrator_writes_the_stylesheet_and_a_reader_only_previews() {
    let app = TestApp::new();
    app.user("desk", json!({}));
    app.put(
        "/AuthConfig/default",
        json!({"theme": {"css": "a {}\nb {}\n"}}),
    );
    let_desk(&app, "reads", json!({"request-method": "get"}));
    let desk = signed_in(&app, "desk");
    let form = desk.open(PAGE).is(200).lacks("name=\"save\"");
    send(&desk, &form, &[("color", "#123")], "").is(200);
    save(&desk, &[("color", "#123")], "").is(403);

    let_desk(
        &app,
        "writes",
        json!({"params": {"resource/type": "AuthConfig"}}),
    );
    save(&desk, &[("color", "#123"), ("css", "a {}\r\nb {}")], LOGO).has("Saved.");
    let refusal = "Only a full administrator can write the pages";
    save(&desk, &[("css", "i {}")], "")
        .is(403)
        .has(refusal)
        .has("i {}");
    let other = json!({"theme": {"css": "i {}"}});
    let reply = app.as_user("desk").put("/AuthConfig/other", &other);
    reply.is(403).has(refusal);
    app.anonymous().get("/auth/theme/own.css").has("a {}");
}

#[test]
fn the_console_names_each_mistake_in_an_address() {
    let app = TestApp::with(&["--base-url", "https://id.example"]);
    let browser = signed_in(&app, "admin");
    for (field, address, cause) in [
        ("styleUrl", "intra.example/theme.css", "has no scheme"),
        ("styleUrl", "http://intra.example/a.css", "browsers refuse"),
        ("forgotPasswordUrl", "intra.example/help", "has no scheme"),
    ] {
        let page = save(&browser, &[(field, address)], "").is(422);
        page.has(cause).has(&format!("id=\"{field}-error\""));
    }
    let fields = [
        ("styleUrl", "https://intra.example/a.css"),
        ("css", ":root { --accent: #1a237e }"),
    ];
    let saved = save(&browser, &fields, "").has("Saved.");
    saved.has("is on another host").has("the same --accent");
    browser.open("/admin").lacks("theme.styleUrl");

    // The API still takes it, and the mistake does not keep other changes from being saved.
    app.put(
        "/AuthConfig/default",
        json!({"theme": {"styleUrl": "a.css"}}),
    );
    browser
        .open("/admin")
        .has("theme.styleUrl of AuthConfig/default has no scheme");
    let saved = save(&browser, &[("styleUrl", "a.css"), ("brand", "North")], "");
    saved.has("Saved.").has("has no scheme");
}

#[test]
fn a_second_auth_config_is_warned_of_with_what_it_turns_off() {
    let (app, browser) = console();
    let first = json!({"theme": {"brand": "North"}, "asidCookieMaxAge": 600});
    app.put("/AuthConfig/main", first);
    browser.open("/admin/settings").lacks("Wardkey ignores");
    app.put("/AuthConfig/default", json!({"asidCookieMaxAge": 900}));
    for page in [
        "",
        "/settings",
        "/settings/look",
        "/AuthConfig",
        "/AuthConfig/main/yaml",
    ] {
        browser
            .open(&format!("/admin{page}"))
            .has("Only AuthConfig/default applies")
            .has("Wardkey ignores AuthConfig/main. So these settings are off: theme.brand.");
    }
    app.root().delete("/AuthConfig/default").is(200);
    browser.open("/admin").lacks("Wardkey ignores").has("North");
}

#[test]
fn settings_make_the_auth_config_default_and_hold_the_default_language() {
    let (app, browser) = console();
    let form = browser.open("/admin/settings");
    let refused = browser.submit(&form, &[("defaultLanguage", "German!")]);
    refused.is(422).has("id=\"defaultLanguage-error\"");
    browser
        .submit(&form, &[("defaultLanguage", "de")])
        .has("Saved.");
    assert_eq!(stored(&app, "/AuthConfig/default")["defaultLanguage"], "de");
}

#[test]
fn the_default_language_is_a_choice_that_keeps_a_tag_which_is_not_on_offer() {
    let (app, browser) = console();
    app.put("/AuthConfig/default", json!({"defaultLanguage": "pt-BR"}));
    let form = browser
        .open("/admin/settings")
        .has("<option value=\"de\">Deutsch");
    let form = form.has("<option value=\"pt-BR\" selected>");
    let saved = browser.submit(&form, &[("defaultLanguage", "")]);
    saved.has("Saved.").lacks("pt-BR");
}

#[test]
fn no_console_page_loads_or_admits_the_stylesheet_of_another_server() {
    let (app, browser) = console();
    let theme = json!({"styleUrl": "https://cdn.example/a.css"});
    app.put("/AuthConfig/default", json!({"theme": theme}));
    let admits = |page: &Reply| {
        let policy = page.header("Content-Security-Policy");
        policy.unwrap().contains("cdn.example")
    };
    assert!(admits(
        &app.browser().open("/auth/login").has("cdn.example")
    ));
    for page in ["/admin", "/admin/User", "/admin/User/nobody", PAGE] {
        let shown = browser.open(page);
        assert!(!admits(&shown), "{page}");
        // The Look page has it in its field.
        let mentions = shown.text.matches("https://cdn.example/a.css").count();
        assert_eq!(mentions, usize::from(page == PAGE), "{page}");
    }
}

#[test]
fn strict_mode_reserves_a_new_stylesheet_address_for_a_full_administrator() {
    for (flags, status) in [(&[][..], 200), (&["--strict"], 403)] {
        let app = TestApp::with(flags);
        app.user("desk", json!({}));
        let_desk(
            &app,
            "writes",
            json!({"params": {"resource/type": "AuthConfig"}}),
        );
        let config = |theme| json!({"theme": theme});
        app.put("/AuthConfig/default", config(json!({"styleUrl": "/a.css"})));
        let desk = app.as_user("desk");
        let put = |theme| desk.put("/AuthConfig/default", &config(theme));
        put(json!({"styleUrl": "/a.css", "brand": "North"})).is(200);
        put(json!({"styleUrl": "/b.css"})).is(status);
        put(json!({"brand": "North"})).is(200);
        put(json!({"styleUrl": "/a.css"})).is(status);
    }
}

#[test]
fn a_form_that_is_cut_off_damaged_or_too_long_saves_nothing() {
    let (app, browser) = console();
    let part = |name: &str| {
        format!("--edge\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\non\r\n")
    };
    let post = |rest: &str| {
        let (agent, body) = (browser.agent(), part("save") + &part("brand") + rest);
        let body = Some(("multipart/form-data; boundary=\"edge\"", body.as_str()));
        let agent = agent.header("Origin", &agent.origin);
        browser.follow(agent.send("POST", PAGE, body))
    };
    let end = "--edge--\r\n";
    for (rest, cause) in [
        (String::new(), "closing boundary is missing"),
        ("--edge\r\n".into(), "closing boundary is missing"),
        (part("a").repeat(29) + end, "over 30 parts"),
        (
            format!("--edge\r\nA: b\r\n\r\nc\r\n{end}"),
            "cannot be read",
        ),
    ] {
        post(&rest).is(400).has(cause);
    }
    assert_eq!(config_count(&app), 0);
    post(&(part("a").repeat(28) + end)).has("Saved.");
}
