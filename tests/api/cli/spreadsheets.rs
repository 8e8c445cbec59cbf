//! Importing CSV as spreadsheets and people save it.

use encoding_rs::{MACINTOSH, WINDOWS_1252};
use serde_json::json;

use super::*;

const CLEAN: &str = "\
id,userName,email,lastName,active
007,mira,mira@clinic.example,Müller,yes
2,jo,,\"O'Neil, Jr\",no
";

fn expected() -> [Value; 2] {
    [
        json!({"resourceType": "User", "id": "007", "userName": "mira", "email": "mira@clinic.example", "name": {"familyName": "Müller"}}),
        json!({"resourceType": "User", "id": "2", "userName": "jo", "name": {"familyName": "O'Neil, Jr"}, "inactive": true}),
    ]
}

fn with_separator(separator: &str) -> String {
    CLEAN
        .replace(',', separator)
        .replace(&format!("{separator} Jr"), ", Jr")
}

#[test]
fn a_sheet_gives_the_same_users_however_it_was_saved() {
    let headings = "ID;User name (required);E-mail;Last Name;Aktiv";
    let excel = with_separator(";").replacen("id;userName;email;lastName;active", headings, 1);
    let texts = [
        CLEAN.to_owned(),
        format!("```csv\n{}---,---\n```\n", CLEAN.replace("\n2,", "\n2.0,")),
        format!("\u{feff}Staff list;;;;\n;;;;\n{excel};;;;\n").replace('\n', "\r\n"),
        format!("sep=|\n{}", with_separator("|")),
        format!("Users, as of May\n\n{}", CLEAN.trim_end()).replace('\n', "\r"),
        CLEAN.replace("\n2", "\n\n\u{feff}id,userName,email,lastName,active\n2") + "\u{1a}",
        CLEAN.lines().map(|line| format!(",{line},,\n")).collect(),
        CLEAN
            .replace("007", "\"=\"\"007\"\"\"")
            .replace(",,", ",NULL,")
            .replace("yes", "WAHR"),
        CLEAN
            .replace("007", "'007")
            .replace(",mira,", ",\u{a0}mira ,")
            .replace(",no", ",Disabled"),
        CLEAN
            .replace("mira@clinic.example", "Mira <Mira@Clinic.example>")
            .replace(",yes", ""),
        with_separator("; ")
            .replace("active", "active; Notes")
            .replace("yes", "yes;\"two\nlines\""),
    ];
    let utf16 = |text: String| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let encoded = [
        WINDOWS_1252.encode(CLEAN).0.into_owned(),
        utf16(format!("\u{feff}{}", with_separator("\t"))),
        utf16(CLEAN.into()),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        let shell = Shell::new();
        shell.write("f.csv", &bytes).run("import f.csv").ok();
        assert_eq!(
            shell.stored("User"),
            expected(),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn an_encoding_is_never_guessed_silently() {
    let shell = Shell::new();
    shell
        .write("f", WINDOWS_1252.encode(CLEAN).0)
        .run("import f --dry-run")
        .ok()
        .says("read as Windows-1252");
    shell
        .write("f", MACINTOSH.encode(CLEAN).0)
        .run("import f")
        .exits(REFUSED)
        .says("f:2: ")
        .says("--encoding");
    shell.run("import f --encoding macintosh").ok();
    assert_eq!(shell.stored("User"), expected());
}

#[test]
fn bad_rows_are_reported_by_the_line_that_an_editor_shows() {
    let text = "\
Staff

login,email,phone,active,password hash,notes
ada,,,,,\"two
lines\"

bob,not an address,,,,
cy,,4.91712E+11,,,
di,,,maybe,,
ed,,,,hunter2,
fay,,,,,a,b
,,123,,,
ADA,,,,,
Total: 8,,,,,
";
    for ending in ["\n", "\r\n", "\r"] {
        let ran = Shell::new()
            .write("f", text.replace('\n', ending))
            .run("import f")
            .exits(REFUSED);
        ran.says("f:3: note: The column \"notes\" was left out")
            .says("f:7: User.email")
            .says("f:8: Column \"phone\": the spreadsheet has lost")
            .says("f:9: Column \"active\": write yes or no")
            .says("f:10: Column \"password hash\": this is a hash in an unknown format")
            .says("f:11: The row has 7 cells")
            .says("f:12: The row has no user name")
            .says("f:13: User.userName: Another user")
            .says("f:14: The row looks like a remark")
            .says("8 bad rows")
            .lacks("hunter2");
    }
}

#[test]
fn a_remark_under_the_table_is_no_user() {
    for remark in ["END", "# exported today", "Total,2"] {
        let text = format!("{CLEAN}{remark}\n");
        Shell::new()
            .write("f", text)
            .run("import f")
            .exits(REFUSED)
            .says("f:4: The row looks like a remark");
    }
}

#[test]
fn a_table_that_is_ambiguous_as_a_whole_is_refused() {
    for (text, cause) in [
        (
            "login,notes\nada,\"open\nbob,\n",
            "a quote after line 1 is never closed",
        ),
        ("email,E-Mail\n", "mean the same"),
        ("ada,ada@clinic.example\n", "no CSV header"),
    ] {
        Shell::new()
            .write("f", text)
            .run("import f --skip-bad-rows")
            .exits(REFUSED)
            .says(cause);
    }
}

#[test]
fn passwords_hashes_keys_and_roles_come_along() {
    let app = TestApp::new();
    let (shell, bcrypt) = (Shell::beside(&app), HASHES.lines().nth(3).unwrap());
    let text = format!(
        "Username,Password,TOTP secret,Roles,data.ward\n\
         ada,{bcrypt},,\"nurse, lab; nurse\",3\nbob,'=1 \"x\",,,\ncy,{bcrypt},{TOTP_KEY},,\n"
    );
    shell.write("f", text).run("import f").ok();
    app.try_password("ada", OLD_PASSWORD).is(200);
    app.try_password("bob", "'=1 \"x\"").is(200);
    app.try_password("cy", OLD_PASSWORD).has("mfa_required");
    shell.run("user list ada").ok().says("nurse, lab\n");
    assert_eq!(shell.stored("User")[1]["data"], json!({"ward": "3"}));
}

#[test]
fn a_sheet_imported_again_updates_its_users_and_spares_their_passwords() {
    let app = TestApp::new();
    let shell = Shell::beside(&app);
    shell
        .write("f", "login,password,title,role\nada,first,Dr,nurse\n")
        .run("import f")
        .ok();
    shell.pipe("her own", "user reset ada").ok();
    let report = shell
        .run("import f --json")
        .ok()
        .says("keeps the password")
        .json();
    assert_eq!(
        report["resources"],
        json!({"User": {"created": 0, "updated": 0, "unchanged": 1}})
    );
    shell
        .write("f", "login,department\nADA,Lab\n")
        .run("import f")
        .ok();
    let ada = &shell.stored("User")[1];
    assert_eq!([&ada["title"], &ada["department"]], ["Dr", "Lab"]);
    app.try_password("ada", "her own").is(200);
}

#[test]
fn a_password_that_changes_during_an_import_is_not_changed_back() {
    let app = TestApp::new();
    let shell = Shell::beside(&app);
    app.user("ada", json!({}));
    shell.write("first", "id,title\nada,Dr\n");
    let mut mkfifo = std::process::Command::new("mkfifo");
    assert!(mkfifo.arg(shell.path("second")).status().unwrap().success());
    std::thread::scope(|scope| {
        let import = scope.spawn(|| shell.run("import first second"));
        // This opens once the import has read the first file and turns to the second.
        let mut second = fs::File::create(shell.path("second")).unwrap();
        app.user("ada", json!({"password": "her own"}));
        second.write_all(b"login\nbob\n").unwrap();
        drop(second);
        import
            .join()
            .unwrap()
            .exits(REFUSED)
            .says("first:2: This user was changed");
    });
    app.try_password("ada", "her own").is(200);
}

#[test]
fn two_sheets_that_number_their_rows_alike_do_not_mix_their_people() {
    let shell = Shell::new();
    shell.write("f", "id,login\n1,ada\n").run("import f").ok();
    shell
        .write("f", "id,login\n1,bob\n")
        .run("import f")
        .exits(REFUSED)
        .says("with another userName");
}
