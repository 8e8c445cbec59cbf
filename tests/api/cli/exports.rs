//! Tables as directories and HR systems export them, and files that are made to have no end.

use std::io::Cursor;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::json;
use zip::write::{SimpleFileOptions, ZipWriter};

use super::*;

/// The users that a file gives, without their type and id.
#[track_caller]
fn users(file: impl AsRef<[u8]>, flags: &str) -> Value {
    let shell = Shell::new();
    shell
        .write("f", file)
        .run(format!("import f {flags}").trim())
        .ok();
    let mut users = shell.stored("User");
    for user in users.iter_mut().filter_map(Value::as_object_mut) {
        user.retain(|field, _| field != "id" && field != "resourceType");
    }
    users.into()
}

#[track_caller]
fn refused(file: impl AsRef<[u8]>) -> Ran {
    Shell::new().write("f", file).run("import f").exits(REFUSED)
}

/// A workbook with these rows on its second sheet. Style 1 is a date.
pub fn workbook(rows: &str, strings: &str) -> Vec<u8> {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id, kind, target| {
        format!(r#"<Relationship Id="{id}" Type="{KINDS}/{kind}" Target="{target}"/>"#)
    };
    let links = |all: &[String]| format!("<Relationships>{}</Relationships>", all.concat());
    let sheet = |rows| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    let sheets =
        r#"<sheet name="Cover" sheetId="1" r:id="a"/><sheet name="Staff" sheetId="2" r:id="b"/>"#;
    let parts = [
        (
            "_rels/.rels",
            links(&[link("w", "officeDocument", "xl/workbook.xml")]),
        ),
        (
            "xl/workbook.xml",
            format!(r#"<workbook xmlns:r="{KINDS}"><sheets>{sheets}</sheets></workbook>"#),
        ),
        (
            "xl/_rels/workbook.xml.rels",
            links(&[
                link("a", "worksheet", "worksheets/a.xml"),
                link("b", "worksheet", "worksheets/b.xml"),
            ]),
        ),
        (
            "xl/styles.xml",
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#
                .into(),
        ),
        (
            "xl/sharedStrings.xml",
            format!(r#"<sst uniqueCount="99999999999999">{strings}</sst>"#),
        ),
        (
            "xl/worksheets/a.xml",
            sheet(format!("<row>{}</row>", text("A1", "Confidential"))),
        ),
        ("xl/worksheets/b.xml", sheet(rows.into())),
    ];
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive
            .start_file(name, SimpleFileOptions::default())
            .unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn text(place: &str, text: &str) -> String {
    format!(r#"<c r="{place}" t="inlineStr"><is><t>{text}</t></is></c>"#)
}

#[test]
fn google_workspaces_mask_is_no_password() {
    let file = "First Name [Required],Email Address [Required],Password [Required],Status [READ ONLY],\
                Recovery Email,2sv Enrolled [READ ONLY],Change Password at Next Sign-In,New Status [UPLOAD ONLY]\n\
                Ada,ada@clinic.example,****,Active,a@home.example,True,False,\n\
                Bo,bo@clinic.example,********,Active,,False,False,Suspended\n";
    assert_eq!(
        users(file, ""),
        json!([
            {"name": {"givenName": "Ada"}, "email": "ada@clinic.example"},
            {"name": {"givenName": "Bo"}, "email": "bo@clinic.example", "inactive": true},
        ])
    );
}

#[test]
fn a_mask_that_is_stored_already_signs_nobody_in() {
    let app = TestApp::new();
    for password in ["****", "*a**"] {
        app.user(
            "ada",
            json!({"password": bcrypt::hash(password, 4).unwrap()}),
        );
        assert_eq!(
            app.try_password("ada", password).status == 200,
            password != "****"
        );
    }
    app.root()
        .put("/User/bo", &json!({"password": "••••"}))
        .is(422)
        .has("asterisks");
}

#[test]
fn each_directorys_way_of_barring_someone_is_understood() {
    let files = [
        "version:v1.0\nUser name [userPrincipalName] Required,Block sign in (Yes/No) [accountEnabled] Required\n\
         Example: chris@contoso.example,No\nada,No\nbo,Yes\n",
        "userPrincipalName,accountEnabled\nada,True\nbo,False\n",
        "Block credential,User principal name,Password never expires\nFalse,ada,True\nTrue,bo,True\n",
        "DN,objectClass,userPrincipalName,sAMAccountName,userAccountControl,accountExpires\n\
         \"CN=a,DC=x\",user,a@x,ada,66048,9223372036854775807\n\"CN=pc,DC=x\",computer,,pc$,4096,0\n\"CN=b,DC=x\",user,b@x,bo,514,0\n",
        "login,status\nada,PASSWORD_EXPIRED\nbo,DEPROVISIONED\n",
        "login,Employment Status,Marital Status\nada,Full-Time,Single\nbo,Terminated,Married\n",
        "login,Status\nada,Ａｃｔｉｖｅ\nbo,On Leave\n",
        "Benutzername;Status\nada;Aktiv\nbo;Inaktiv\n",
    ];
    for file in files {
        assert_eq!(
            users(file, ""),
            json!([{"userName": "ada"}, {"userName": "bo", "inactive": true}]),
            "{file}"
        );
    }
}

#[test]
fn what_may_bar_someone_is_asked_about_and_can_be_mapped() {
    for heading in ["AccessBlocked", "Anmeldung (Ja/Nein) [accountEnabled]"] {
        refused(format!("login,{heading}\nbo,Yes\n"))
            .says("may bar people")
            .says("--map");
    }
    let (file, barred) = (
        "login,AccessBlocked\nbo,Yes\n",
        json!([{"userName": "bo", "inactive": true}]),
    );
    assert_eq!(users(file, "--map accessblocked=inactive"), barred);
    assert_eq!(
        users(file, "--map AccessBlocked=ignore"),
        json!([{"userName": "bo"}])
    );
    refused("login,Status\nbo,Sabbatical\n").says("--map 'status:VALUE=active'");
    assert_eq!(
        users(
            "login,Status\nbo,Sabbatical\n",
            "--map status:Sabbatical=inactive"
        ),
        barred
    );
}

#[test]
fn headings_are_understood_or_listed() {
    assert_eq!(
        users(
            "Employee #;Vorname;Name;Home Email;Work Email\n7;Jo;X'4dc3bc6c6c6572';j@home.example;jo@clinic.example\n",
            ""
        ),
        json!([{"employeeNumber": "7", "name": {"givenName": "Jo", "familyName": "Müller"}, "email": "jo@clinic.example"}])
    );
    let file = "Kürzel,Raum\njo,4\n";
    refused(file)
        .says("The headings are \"Kürzel\", \"Raum\"")
        .says("--map");
    assert_eq!(
        users(file, "--map Kürzel=userName"),
        json!([{"userName": "jo"}])
    );
    refused("jo,hunter2\n").lacks("hunter2");
    Shell::new()
        .write("f", file)
        .run("import f --map Raum=room")
        .exits(USAGE)
        .says("the fields are");
}

#[test]
fn a_date_is_settled_by_its_column_or_by_asking() {
    for (date, other, flags, meant) in [
        ("03/04/2027", "13/04/2027", "", "2027-04-03"),
        ("03/04/2027", "04/13/2027", "--dates dmy", "2027-03-04"),
        ("3/4/27 12:00 AM", "", "--dates mdy", "2027-03-04"),
        ("03.04.2027", "", "", "2027-04-03"),
        ("03-Apr-27", "", "", "2027-04-03"),
        ("\"April 3, 2027\"", "", "", "2027-04-03"),
        ("2027-04-03 00:00:00", "0000-00-00", "", "2027-04-03"),
        ("46480", "", "", "2027-04-03"),
    ] {
        let found = users(format!("login,Hire date\nada,{date}\nbo,{other}\n"), flags);
        assert_eq!(found[0]["period"], json!({"start": meant}), "{date}");
    }
    refused("login,End date\nada,03/04/2027\nbo,05/05/2027\n")
        .says("line 2")
        .says("--dates dmy");
    refused("login,End date\nada,13/04/2027\nbo,04/13/2027\n")
        .says("f:3: ")
        .says("other way round");
    refused("login,End date\nada,31/02/2027\n").says("write a date");
}

#[test]
fn a_workbook_is_read_like_its_csv() {
    let header = [
        ("B3", "Login"),
        ("C3", "Employee ID"),
        ("D3", "Active"),
        ("F3", "End date"),
    ]
    .map(|(at, it)| text(at, it));
    let ada = r#"<c r="B4" t="s"><v>0</v></c><c r="C4"><v>1002</v></c><c r="D4" t="b"><v>0</v></c><c r="F4" s="1"><v>46480</v></c>"#;
    let rows = format!(
        "<row>{}</row><row>{}</row><row>{ada}</row>",
        text("A1", "Staff,\n\"May\""),
        header.concat()
    );
    let strings = "<si><t>ada</t></si>";
    assert_eq!(
        users(workbook(&rows, strings), ""),
        json!([{"userName": "ada", "employeeNumber": "1002", "inactive": true, "period": {"end": "2027-04-03"}}])
    );
    let bad = format!(
        r#"{rows}<row>{}<c r="C9" t="e"><v>#REF!</v></c></row>"#,
        text("B9", "bo")
    );
    refused(workbook(&bad, strings))
        .says("f:9: Column \"Employee ID\"")
        .says("The sheet \"Staff\" was read");
    refused(workbook(
        &format!("{rows}<row>{}</row>", text("ZZZZZZZZ99999999999", "x")),
        strings,
    ))
    .says("no .xlsx workbook");
}

#[test]
fn a_file_without_measure_is_refused_by_a_named_limit() {
    let gzip = |text: &[u8]| {
        let mut packer = GzEncoder::new(Vec::new(), Compression::best());
        packer.write_all(text).unwrap();
        packer.finish().unwrap()
    };
    let bomb = |start: &str, unit: &str| {
        [
            gzip(start.as_bytes()),
            gzip(unit.repeat(1 << 19).as_bytes()).repeat(1000),
        ]
        .concat()
    };
    let wide: Vec<String> = (0..60_000).map(|n| format!("data.{n}")).collect();
    refused(bomb(r#"[{"resourceType":"User","data":["#, "0,")).says("more than 1 MiB");
    refused(bomb("login\n", "\n\n")).says("blank lines");
    refused(bomb("{\"resourceType\":\"User\"}\n", "\r\n")).says("blank lines");
    refused(bomb("{\"resourceType\":\"User\"}\n", "xx")).says("200 times its size");
    refused(format!("login,{}\nada\n", wide.join(","))).says("more than 500 columns");

    let shared: String = (1..300)
        .map(|n| format!(r#"<row><c r="A{n}" t="s"><v>0</v></c></row>"#))
        .collect();
    refused(workbook(
        &shared,
        &format!("<si><t>{}</t></si>", "x".repeat(1 << 20)),
    ))
    .says("more than 256 MiB");
}

#[test]
fn a_column_bars_by_its_heading_or_by_its_cells() {
    for (heading, cell) in [
        ("Can sign in", "No"),
        ("Access revoked", "Yes"),
        ("On leave", "Yes"),
        ("Blocked by manager", "Yes"),
        ("Date left", "2020-01-01"),
        ("Kontostatus", "3"),
        ("Standing", "Terminated"),
    ] {
        refused(format!("login,{heading}\nbo,{cell}\n")).says("may bar people");
    }
    assert_eq!(
        users("login,Standing\nbo,Terminated\n", "--map Standing=active"),
        json!([{"userName": "bo", "inactive": true}])
    );
}

#[test]
fn what_is_not_about_the_account_is_left_out() {
    for (heading, cell) in [
        ("Locker", "12"),
        ("Licence", "Suspended"),
        ("Manager [mail]", "boss@clinic.example"),
        ("Email (Manager)", "boss@clinic.example"),
        ("Hire date", "unknown"),
        ("Password", "........"),
        ("Password", "(not shown)"),
    ] {
        let file = format!("login,{heading}\nbo,{cell}\n");
        assert_eq!(users(file, ""), json!([{"userName": "bo"}]), "{heading}");
    }
}

#[test]
fn a_name_that_has_the_first_name_in_it_is_the_whole_name() {
    for name in ["Ada Novak", "Novak, Ada"] {
        let found = users(format!("login;First name;Name\nada;Ada;{name}\n"), "");
        assert_eq!(
            found[0]["name"],
            json!({"givenName": "Ada", "formatted": name})
        );
    }
    let shell = Shell::new();
    for file in [
        "login;Name\nada;Novak\n",
        "login;Vorname;Name\nada;Ada;Novak\n",
    ] {
        shell.write("f", file).run("import f").ok();
    }
    assert_eq!(
        shell.stored("User")[0]["name"],
        json!({"givenName": "Ada", "familyName": "Novak"})
    );
}
