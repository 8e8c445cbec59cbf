### German. These texts were translated by a machine, and no person has reviewed them.
### en.ftl has the originals, with notes for translators.

## The language

language-name = Deutsch
language-switch = Sprache
sentence = { $text }.
technical = Technische Angabe: { $detail }
list-comma = { ", " }
list-and = { " und " }
list-or = { " oder " }

## Dates and durations

date = { $day }. { $month } { $year }
date-time = { $date }, { $hour }:{ $minute } { $zone }
date-month =
    { $number ->
        [1] Jan.
        [2] Feb.
        [3] März
        [4] Apr.
        [5] Mai
        [6] Juni
        [7] Juli
        [8] Aug.
        [9] Sept.
        [10] Okt.
        [11] Nov.
       *[12] Dez.
    }
duration-seconds =
    { $count ->
        [one] { $count } Sekunde
       *[other] { $count } Sekunden
    }
duration-minutes =
    { $count ->
        [one] { $count } Minute
       *[other] { $count } Minuten
    }
duration-hours =
    { $count ->
        [one] { $count } Stunde
       *[other] { $count } Stunden
    }
duration-days =
    { $count ->
        [one] { $count } Tag
       *[other] { $count } Tage
    }
wait-seconds =
    { $count ->
        [one] einer Sekunde
       *[other] { $count } Sekunden
    }
wait-minutes =
    { $count ->
        [one] einer Minute
       *[other] { $count } Minuten
    }

## Words that several pages share

add = Hinzufügen
another-account = Anderes Konto verwenden
back-to-login = Zurück zur Anmeldung
cancel = Abbrechen
continue = Weiter
email = E-Mail
for-account = Für { $account }.
manage = Verwalten
name = Name
or = oder
password = Passwort
password-show = Zeigen
password-hide = Verbergen
remove = Entfernen
set-up = Einrichten
sign-in = Anmelden
sign-in-again = Erneut anmelden
sign-out = Abmelden
signed-in = Angemeldet
signed-in-as = Angemeldet als { $account }.
you-are-signed-in = Sie sind als { $account } angemeldet.
your-account = Ihr Konto

## Signing in and out

login-username = Benutzername oder E-Mail
login-shared = Dieser Computer wird gemeinsam genutzt
login-shared-hint = Ihre Anmeldung endet, wenn der Browser geschlossen oder kurze Zeit nicht benutzt wird.
login-on-shared = an einem gemeinsam genutzten Computer
login-other-ways = Weitere Anmeldemöglichkeiten
login-with-provider = Mit { $provider } anmelden
login-with-passkey = Mit Passkey anmelden
login-forgot = Passwort vergessen?
login-forgot-ask = Passwort vergessen? Wenden Sie sich an die Administration.
login-new-here = Neu hier?
login-no-name = Geben Sie Ihren Benutzernamen oder Ihre E-Mail-Adresse ein
login-no-password = Geben Sie Ihr Passwort ein
login-wrong = Benutzername oder Passwort ist falsch
login-too-long = Ein Passwort ist höchstens { $most } Byte lang
login-throttled = Zu viele Fehlversuche. Versuchen Sie es in { $wait } erneut
login-inactive = Dieses Konto ist deaktiviert. Wenden Sie sich an die Administration
login-not-started = Das Startdatum dieses Kontos ist noch nicht erreicht. Wenden Sie sich an die Administration
login-ended = Das Enddatum dieses Kontos ist überschritten. Wenden Sie sich an die Administration
login-only-passkey = Bei diesem Konto ist die Anmeldung nur mit einem Passkey möglich. Wenn Sie keinen haben, bitten Sie die Administration um einen Link, um einen hinzuzufügen
login-expired = Diese Anmeldung ist abgelaufen. Bitte beginnen Sie von vorn
logout-title = Abmelden?
logout-by-app = { $app } bittet Sie, sich abzumelden.
logout-anyway = Sie können sich trotzdem abmelden, werden aber nicht zur App zurückgeleitet.
logout-stay = Angemeldet bleiben
home-hello = Guten Tag, { $name }
home-apps = Ihre Apps
home-places = Weitere Seiten
home-console = Konsole öffnen

## Passwords that a directory keeps

directory-help-windows = Ändern Sie es in Windows mit Strg+Alt+Entf, oder fragen Sie Ihre IT
directory-help = Bitten Sie Ihre IT, es zu ändern
directory-keeps = Das Passwort wird in { $directory } verwaltet. { $help }
directory-no-reset = Wenn Sie Ihr Passwort aus { $directory } verwenden, können wir es nicht zurücksetzen. { $help }
directory-must-change = Ihr Passwort in { $directory } muss zuerst geändert werden. { $help }
directory-disabled = Ihr Konto in { $directory } ist gesperrt oder abgelaufen
directory-restricted = { $directory } erlaubt Ihnen die Anmeldung zu dieser Zeit oder von hier aus nicht
directory-gone = Sie stehen nicht mehr in Ihrem Verzeichnis, oder es ist hier abgeschaltet. Wenden Sie sich an die Administration
directory-unstored = Ihr Konto kann hier nicht eingerichtet werden. Wenden Sie sich an die Administration

## Signing up, and links that come by mail

sign-up-title = Konto erstellen
sign-up-lead = Wir senden Ihnen einen Link, mit dem Sie Ihre Adresse bestätigen und ein Passwort wählen.
sign-up-sent = Eine E-Mail mit dem nächsten Schritt ist unterwegs. Der Link darin gilt 24 Stunden.
sign-up-off = Sie können hier kein Konto erstellen. Wenden Sie sich an die Administration
sign-up-no-name = Geben Sie Ihren Namen ein
sign-up-bad-name = Verwenden Sie höchstens { $most } gewöhnliche Zeichen
sign-up-domain = Mit dieser Adresse ist keine Registrierung möglich. Verwenden Sie eine, die auf { $endings } endet
reset-title = Passwort zurücksetzen
reset-lead = Wir senden Ihnen einen Link, mit dem Sie ein neues wählen.
reset-sent = Wenn zu dieser Adresse ein Konto mit Passwort gehört, ist ein Link unterwegs. Er gilt 15 Minuten.
reset-off = Passwörter können hier nicht per E-Mail zurückgesetzt werden. Wenden Sie sich an die Administration
reset-late = Seit Ihrem Code sind mehr als zehn Minuten vergangen. Geben Sie einen neuen ein
reset-barred = Mit diesem Konto ist derzeit keine Anmeldung möglich, weil es deaktiviert oder außerhalb seiner Gültigkeit ist. Sie können jetzt ein Passwort wählen und es verwenden, sobald das Konto aktiv ist. Wenden Sie sich an die Administration
link-send = Link senden
link-sent = Sehen Sie in Ihr Postfach
link-sent-hint = Nach einigen Minuten noch nichts? Sehen Sie im Spam-Ordner nach, oder wenden Sie sich an die Administration.
link-no-address = Geben Sie eine E-Mail-Adresse ein, etwa name@praxis.example
link-dead = Dieser Link lässt sich nicht verwenden
link-invalid = Dieser Link ist ungültig. Er ist vielleicht abgelaufen, schon benutzt oder durch einen neueren ersetzt
link-ask-administrator = Wenn Sie noch einen brauchen, wenden Sie sich an die Administration.
link-ask-again = Neuen Link anfordern
too-often = Das wurde zu oft angefordert. Versuchen Sie es in { $wait } erneut
ready-title = Ihr Konto ist bereit
ready-password = Ihr Passwort ist gespeichert.
ready-passkey = Ihr Passkey ist gespeichert.
ready-from = Sie können sich ab dem { $start } als { $account } anmelden.
ready-codes = Bewahren Sie diese Ersatzcodes auf, falls Sie ihn verlieren. Sie werden nicht noch einmal angezeigt.
ready-login = Zur Anmeldung

## Choosing a password

password-choose = Passwort wählen
password-change-title = Ihr Passwort ändern
password-signs-out = Beim Speichern werden Sie überall abgemeldet.
password-current = Aktuelles Passwort
password-new = Neues Passwort
password-confirm = Passwort wiederholen
password-shortest = Mindestens { $count } Zeichen.
password-hint = Gut geeignet sind einige Wörter ohne Zusammenhang.
password-insist = Verwenden, auch wenn es leicht zu erraten ist
password-create-account = Konto anlegen
password-set = Passwort speichern
password-or-passkey = Mit einem Passkey brauchen Sie kein Passwort. Sie melden sich mit Fingerabdruck, Gesicht oder PIN an, auf Ihrem eigenen Handy, Computer oder Sicherheitsschlüssel.
password-remove-title = Ihr Passwort entfernen
password-wrong = Das Passwort ist falsch
password-wrong-current = Das aktuelle Passwort ist falsch
password-differs = Die beiden Passwörter stimmen nicht überein
password-unchanged = Das neue Passwort muss sich vom aktuellen unterscheiden
password-too-long = Das Passwort darf höchstens { $most } Byte lang sein
password-too-short = Das Passwort muss mindestens { $count } Zeichen lang sein
password-empty = Das Passwort darf nicht leer sein
password-mask = Das Passwort darf nicht nur aus Sternchen oder Punkten bestehen
password-needs-code = Dieses Konto hat einen zweiten Faktor, deshalb ist zuerst ein Code nötig
password-no-second-factor = Dieses Konto hat keinen zweiten Faktor
password-only-passkey = Dieses Konto meldet sich mit einem Passkey an und kann kein Passwort haben
weak = { $reason }. Drei oder vier Wörter ohne Zusammenhang ergeben ein gutes
weak-own-name = Das Passwort besteht größtenteils aus dem Namen oder der Adresse des Kontos
weak-clinic-name = Das Passwort besteht größtenteils aus dem Namen dieser Einrichtung oder Website
weak-common = Das Passwort ist ein häufiges Passwort, ein Wort oder ein Name, oder ähnelt einem davon
weak-pattern = Das Passwort besteht größtenteils aus einem Datum, einer Wiederholung oder einer Tastenfolge
weak-short = Das Passwort ist so kurz, dass es leicht zu erraten ist

## Giving a second factor

code = Code
code-title = Code eingeben
code-passkey-title = Ihren Passkey verwenden
code-passkey-lead = Bestätigen Sie Ihre Identität mit Ihrem Passkey oder Sicherheitsschlüssel.
code-passkey-elsewhere = Ihre Passkeys wurden für eine andere Adresse erstellt und funktionieren hier nicht.
code-sent = Wir haben Ihnen einen Code gesendet. Geben Sie die sechs Ziffern ein.
code-by-message = Geben Sie die sechs Ziffern des Codes ein, der Ihnen gesendet wird.
code-by-app = Öffnen Sie Ihre Authenticator-App und geben Sie die sechs Ziffern ein, die sie anzeigt.
code-use-recovery = Stattdessen einen Ersatzcode verwenden
code-recovery = Ersatzcode
code-no-phone = Kein Handy zur Hand? Geben Sie einen Ersatzcode ein.
code-resend = Neuen Code senden
code-wrong = Der Code ist falsch oder wurde schon verwendet
code-used = Dieser Code wurde schon verwendet. Warten Sie auf den nächsten, der innerhalb von 30 Sekunden kommt
code-unsent = Der Code konnte nicht gesendet werden. Versuchen Sie es erneut, oder wenden Sie sich an die Administration
confirm-title = Identität bestätigen
confirm-password = Geben Sie Ihr Passwort erneut ein, bevor Sie { $purpose }.
confirm-sign-in = Melden Sie sich erneut an, bevor Sie { $purpose }.
purpose-emergency = den Notfallzugriff übernehmen
purpose-password = ein Passwort hinzufügen
purpose-passkeys = Ihre Passkeys ändern
confirm-not-fresh = Es ist zu viel Zeit vergangen. Bestätigen Sie Ihre Identität erneut

## Setting up a second factor

factor = Zweiter Faktor
factor-on = Ihr zweiter Faktor ist aktiv
factor-on-app = Ihr Passwort meldet Sie nur zusammen mit einem Code an.
factor-on-passkey = Niemand kann sich allein mit einem Passwort als Sie anmelden, weil Sie einen Passkey haben.
factor-renew = Neue Ersatzcodes erhalten
factor-show-codes = Neue Codes anzeigen
factor-move = Auf ein neues Handy wechseln
factor-add-app = Authenticator-App hinzufügen
factor-required = Ihr Konto muss einen zweiten Faktor haben, deshalb lässt er sich nicht ausschalten
factor-turn-off = Ausschalten
factor-turn-off-title = Zweiten Faktor ausschalten
factor-turn-off-app = Authenticator-App ausschalten
factor-add = Zweiten Faktor hinzufügen
factor-add-lead = Mit einem Code aus einer App auf Ihrem Handy reicht ein gestohlenes Passwort nicht aus, um sich als Sie anzumelden.
factor-password-hint = Geben Sie es erneut ein, damit wir wissen, dass Sie es sind.
factor-provider-hint = Sie melden sich über einen Anbieter an und werden daher nur nach einem Code gefragt, wenn die Administration es verlangt.
factor-sign-in-hint = Melden Sie sich zuerst erneut an, damit wir wissen, dass Sie es sind.
enrol-title = Ihren zweiten Faktor einrichten
enrol-forced = Ihr Konto braucht einen, bevor Sie fortfahren können.
enrol-lead = Scannen Sie dies mit einer Authenticator-App und geben Sie dann den angezeigten Code ein.
enrol-replacement = Bis dahin funktioniert Ihr altes Handy weiter.
enrol-qr = QR-Code Ihres Schlüssels
enrol-key = Scannen geht nicht? { $link } oder diesen Schlüssel eingeben:
enrol-open = In einer App öffnen
enrol-turn-on = Einschalten
recovery-title = Bewahren Sie Ihre Ersatzcodes auf
recovery-replaced = Ihre bisherigen Codes gelten nicht mehr.
recovery-lead = Wenn Sie Ihr Handy oder Ihren Passkey verlieren, gilt jeder dieser Codes einmal als zweiter Schritt.
recovery-for = Für { $account } bei { $brand }
recovery-codes = Ersatzcodes
recovery-hint = Drucken Sie sie aus, oder legen Sie sie in einem Passwortmanager ab. Sie werden nicht noch einmal angezeigt.
recovery-saved = Ich habe sie gesichert
recovery-left =
    { $count ->
        [0] Sie haben keine Ersatzcodes.
        [one] Ein Ersatzcode ist übrig.
       *[other] { $count } Ersatzcodes sind übrig.
    }

## Passkeys

passkeys = Passkeys
passkeys-title = Ihre Passkeys
passkeys-lead = Ein Passkey meldet Sie mit Fingerabdruck, Gesicht oder PIN an. Speichern Sie ihn auf Ihrem eigenen Handy, Computer oder Sicherheitsschlüssel.
passkeys-not-here = Unter der Adresse dieses Servers lassen sich keine Passkeys hinzufügen.
passkey-add = Passkey hinzufügen
passkey-use = Passkey verwenden
passkey-instead = Stattdessen Passkey verwenden
passkey-create = Passkey erstellen
passkey-first-title = Ihren Passkey erstellen
passkey-first-lead = Sie melden sich mit Fingerabdruck, Gesicht oder PIN an und brauchen kein Passwort. Verwenden Sie Ihr eigenes Handy, Ihren Computer oder Ihren Sicherheitsschlüssel.
passkey-name = Name des neuen Passkeys
passkey-name-hint = Freiwillig, etwa „Diensthandy“.
passkey-unnamed = Passkey
passkey-added = Hinzugefügt am { $time }
passkey-last-used = Zuletzt verwendet am { $time }
passkey-unused = Noch nicht verwendet
passkey-only-at = Funktioniert nur unter { $host }
passkey-second-step = Nur als zweiter Schritt
passkey-rename = Umbenennen
passkey-new-name = Neuer Name für { $name }
passkey-save-name = Namen speichern
passkey-no-script = Dieser Browser kann keine Passkeys verwenden, oder JavaScript ist ausgeschaltet.
passkey-held = Auf diesem Gerät ist schon einer Ihrer Passkeys gespeichert.
passkey-cancelled = Es wurde kein Passkey verwendet. Sie können es erneut versuchen.
passkey-unavailable = Unter der Adresse dieses Servers lassen sich keine Passkeys verwenden. Wenden Sie sich an die Administration
passkey-stale = Diese Seite war zu lange geöffnet oder wurde schon verwendet. Bitte versuchen Sie es erneut
passkey-unknown = Dieser Passkey gehört hier zu keinem Konto. Er wurde vielleicht entfernt
passkey-invalid = Dieser Passkey konnte nicht geprüft werden
passkey-copied = Dieser Passkey wurde möglicherweise kopiert und wird deshalb abgelehnt. Wenden Sie sich an die Administration
passkey-password-first = Dieser Sicherheitsschlüssel ist nur Ihr zweiter Schritt. Melden Sie sich zuerst mit Ihrem Passwort an
passkey-too-weak = Dieses Gerät kann Sie nicht allein anmelden. Verwenden Sie eines, das nach PIN, Fingerabdruck oder Gesicht fragt
passkey-duplicate = Dieser Passkey wurde schon hinzugefügt
passkey-too-many = Ein Konto kann { $most } Passkeys haben. Entfernen Sie zuerst einen
passkey-bad-name = Geben Sie dem Passkey einen Namen mit höchstens { $most } gewöhnlichen Zeichen
passkey-gone = Diesen Passkey gibt es nicht. Er wurde vielleicht schon entfernt

## The account page

account-username = Benutzername
account-roles = Rollen
account-id = Kennung
account-signing-in = Anmeldung
account-password-hint = Wenn Sie es ändern, werden Sie überall abgemeldet.
account-password-optional = Mit Ihrem Passkey brauchen Sie keines. Sie können also auch { $link }, mit derselben Folge.
account-password-remove = Ihr Passwort entfernen
account-no-password = Sie haben keines.
account-no-password-provider = Sie haben keines, weil Sie sich über einen Anbieter anmelden.
account-change = Ändern
account-change-password = Passwort ändern
account-add-password = Passwort hinzufügen
account-passkeys-hint = Melden Sie sich mit Fingerabdruck, Gesicht oder PIN an, ohne etwas einzutippen.
account-manage-passkeys = Passkeys verwalten
account-factor-on = Aktiv
account-factor-hint = Ein Code von Ihrem Handy schützt Sie, falls Ihr Passwort gestohlen wird.
account-manage-factor = Zweiten Faktor verwalten
account-set-up-factor = Zweiten Faktor einrichten
account-sessions = Sitzungen
account-sign-out-everywhere = Überall abmelden
account-this-browser = Dieser Browser
account-a-browser = Ein Browser
account-device = { $browser } auf { $system }
account-end-session = Sitzung beenden
account-end-warning = Wenn Sie diese Sitzung beenden, werden Sie auch in diesem Browser abgemeldet.
account-more-sessions = Dies sind die neuesten. Wenn Sie sich überall abmelden, enden auch die älteren.
account-apps = Von Ihnen zugelassene Apps
account-no-apps = Sie haben keiner App Zugriff gegeben.
account-an-app = Eine App
account-revoke = Widerrufen
account-sign-ins = Letzte Anmeldungen
account-no-sign-ins = Es wurde keine aufgezeichnet.

## What has just been done

notice-password-set = Ihr Passwort ist gespeichert. Melden Sie sich jetzt damit an
notice-password-set-barred = Ihr Passwort ist gespeichert, aber mit Ihrem Konto ist derzeit keine Anmeldung möglich. Wenden Sie sich an die Administration
notice-weak-password-set = Ihr Passwort ist gespeichert, aber leicht zu erraten. Wählen Sie auf Ihrer Kontoseite ein besseres, etwa drei oder vier Wörter ohne Zusammenhang
notice-password-removed = Ihr Passwort ist entfernt. Melden Sie sich mit Ihrem Passkey an
notice-signed-out = Sie sind abgemeldet
notice-session-ended = Diese Sitzung ist beendet
notice-provider-linked = Der Anbieter ist verknüpft. Sie können sich ab jetzt damit anmelden
notice-provider-unlinked = Die Verknüpfung mit dem Anbieter ist aufgehoben
notice-revoked = Die App hat keinen Zugriff mehr
notice-emergency-taken = Sie haben jetzt Notfallzugriff. In einer geöffneten App müssen Sie sich vielleicht neu anmelden
notice-emergency-ended = Ihr Notfallzugriff ist beendet
notice-passkey-added = Der Passkey ist hinzugefügt
notice-passkey-renamed = Der Passkey ist umbenannt
notice-passkey-removed = Der Passkey ist entfernt. Wenn das Gerät verloren ist, melden Sie sich auch überall ab
notice-factor-off = Ihr zweiter Faktor ist ausgeschaltet

## Emergency access

emergency = Notfallzugriff
emergency-title = Notfallzugriff übernehmen
emergency-lead = Er beginnt sofort und endet von selbst. Ihr Name und Ihre Begründung gehen per E-Mail an die Personen, die ihn prüfen.
emergency-role = Rolle
emergency-offer = { $role }, für { $duration }
emergency-reason = Begründung
emergency-reason-hint = Schreiben Sie, was geschehen ist. Nennen Sie keine Patientennamen.
emergency-take-now = Jetzt übernehmen
emergency-take = Übernehmen
emergency-hint = Sie können dies für kurze Zeit übernehmen. Andere werden informiert und prüfen es.
emergency-in-force = In Kraft
emergency-until = Bis { $time }
emergency-give-back = Zurückgeben
emergency-no-reason = Schreiben Sie in höchstens { $most } Zeichen, warum Sie ihn brauchen
emergency-not-offered = Sie können diese Rolle nicht übernehmen. Vielleicht haben Sie sie schon
emergency-needs-factor = Diese Rolle verlangt eine stärkere Anmeldung. Richten Sie einen zweiten Faktor ein und melden Sie sich damit an

## Identity providers

providers = Verknüpfte Anbieter
provider-linked = Verknüpft
provider-link-hint = Verknüpfen Sie Ihr dortiges Konto, um sich damit anzumelden.
provider-last-hint = Dies ist Ihre einzige Anmeldemöglichkeit, deshalb bleibt die Verknüpfung bestehen.
provider-linked-hint = Sie können sich mit Ihrem dortigen Konto anmelden.
provider-link = Verknüpfen
provider-unlink = Trennen
provider-link-title = { $provider } verknüpfen
provider-unlink-title = { $provider } trennen
provider-link-lead = Sie melden sich einmal bei { $provider } an. Danach öffnet jenes Konto auch dieses
provider-unlink-lead = Ihr Konto bei { $provider } öffnet dieses dann nicht mehr, und Sie verlieren alle Rollen, die es Ihnen gab
provider-match-title = Sie haben hier schon ein Konto
provider-match-lead = Verknüpfen Sie { $login } bei { $provider } mit Ihrem Konto { $account }, dann meldet { $provider } Sie künftig dort an
provider-match-confirm = Verknüpfen und fortfahren
provider-prove = Melden Sie sich zuerst bei diesem Konto an, um zu zeigen, dass es Ihres ist.
provider-prove-password = Melden Sie sich zuerst mit dem Passwort bei diesem Konto an, um zu zeigen, dass es Ihres ist.
provider-prove-either = Melden Sie sich zuerst mit einem Passkey oder dem Passwort bei diesem Konto an, um zu zeigen, dass es Ihres ist.
provider-unchanged = Es wurde nichts geändert
provider-back = Zurück zu Ihrem Konto
provider-failed = Anmeldung mit { $provider } fehlgeschlagen
provider-continue-as = Weiter als { $name }
provider-again = Erneut versuchen
provider-unknown = Diesen Identitätsanbieter gibt es nicht, oder er ist abgeschaltet
provider-misconfigured = Diese Anmeldemöglichkeit ist nicht vollständig eingerichtet ({ $detail }). Wenden Sie sich an die Administration
provider-too-long = Die Anfrage der App ist zu lang, um sie zum Anbieter mitzunehmen
provider-stale = Diese Anmeldung ist abgelaufen, wurde schon verwendet oder begann in einem anderen Browser
provider-denied = Die Anmeldung wurde abgebrochen, oder der Anbieter hat sie nicht erlaubt
provider-refused = Der Anbieter hat die Anfrage abgelehnt ({ $detail })
provider-untrusted = Die Antwort des Anbieters ist nicht vertrauenswürdig ({ $detail })
provider-slow = Der Anbieter hat nicht rechtzeitig geantwortet
provider-unreachable = Der Anbieter war nicht erreichbar
provider-status = Der Anbieter hat mit dem Status { $status } geantwortet
provider-too-large = Die Antwort des Anbieters ist zu groß
provider-unexpected = Die Antwort des Anbieters ist nicht die erwartete ({ $detail })
provider-not-member = Ihr dortiges Konto gehört zu keiner Organisation, die sich hier anmelden darf
provider-email-taken = Ein anderes Konto hier hat Ihre E-Mail-Adresse. Melden Sie sich dort an, oder wenden Sie sich an die Administration
provider-ambiguous = Hier sind mehrere Konten mit Ihnen verknüpft. Wenden Sie sich an die Administration
provider-several-match = Hier könnten mehrere Konten Ihnen gehören, deshalb wurde keines verknüpft. Wenden Sie sich an die Administration
provider-unlinkable = Das passende Konto hier lässt sich so nicht verknüpfen: { $reason }
unlinkable-administrator = Es hat Administratorrechte. Melden Sie sich dort auf andere Weise an
unlinkable-passkey = Es meldet sich nur mit einem Passkey an
unlinkable-inactive = Es ist deaktiviert oder außerhalb seiner Gültigkeit. Wenden Sie sich an die Administration
unlinkable-taken = Es ist dort mit jemand anderem verknüpft. Wenden Sie sich an die Administration
provider-linked-elsewhere = Ihr dortiges Konto ist schon mit einem anderen Konto hier verknüpft. Wenden Sie sich an die Administration
provider-unproved = Bestätigen Sie zuerst Ihre Identität
provider-last-way-in = Dies ist Ihre einzige Anmeldemöglichkeit, deshalb lässt sie sich nicht trennen
provider-overtaken = Ihr Konto wurde gerade gleichzeitig geändert. Bitte versuchen Sie es erneut

## Apps

consent-title = { $app } zulassen?
consent-heading = { $app } bittet um Zugriff
consent-legend = Wenn Sie zustimmen, darf die App
consent-takes-along =
    { $count ->
        [0] Ohne dies erhält die App auch „{ $scope }“ nicht.
        [one] Ohne dies erhält die App auch „{ $scope }“ nicht, ebenso wenig ein weiteres Recht, das es einschließt.
       *[other] Ohne dies erhält die App auch „{ $scope }“ nicht, ebenso wenig { $count } weitere Rechte, die es einschließen.
    }
consent-required = Erforderlich
consent-everything = Ihren gesamten Benutzerdatensatz sehen
consent-everything-hint = Name, Kontaktdaten, Rollen und alles Weitere in Ihrem Konto, aber nicht Ihr Passwort oder Ihren zweiten Faktor.
consent-allow = Erlauben
consent-deny = Ablehnen
consent-hint = Ablehnen nimmt auch alles zurück, was Sie dieser App früher erlaubt haben. In beiden Fällen kehren Sie zu { $destination } zurück.
app-back = Zurück zur App
app-refused = Sie können { $app } nicht öffnen
app-refused-lead = Ihr Konto hat keine Rolle, für die { $app } freigegeben ist. Wenn Sie die App für Ihre Arbeit brauchen, fragen Sie Ihre Leitung oder die Person, die Ihr Konto bei { $brand } betreut.
app-see-yours = Ihre Apps ansehen
app-misconfigured = Die App, von der Sie kommen, ist nicht richtig eingerichtet. { $cause }
app-too-large = Die Anfrage der App ist größer als { $most } Byte
gate-off = Diese App ist abgeschaltet
gate-cookies = Die Anmeldung braucht Cookies. Erlauben Sie sie für diese Website, und versuchen Sie es erneut
gate-address = Die Adresse dieser App ist { $address }

## What an app asks for. Each line completes "If you allow it, the app can".

scope-openid = Bestätigen, wer Sie sind
scope-profile = Ihren Namen und Ihr Profil sehen
scope-email = Ihre E-Mail-Adresse sehen
scope-phone = Ihre Telefonnummer sehen
scope-address = Ihre Anschrift sehen
scope-groups = Sehen, zu welchen Gruppen Sie gehören
scope-fhir-user = Erfahren, welche Akte zu Ihnen gehört
scope-launch = Erfahren, was beim Start der App geöffnet war
scope-launch-patient = Erfahren, welcher Patient ausgewählt ist
scope-launch-encounter = Erfahren, welcher Besuch ausgewählt ist
scope-launch-other = Erfahren, welche weiteren Einträge ausgewählt sind
scope-offline = Den Zugriff behalten, nachdem Sie die App verlassen haben
scope-online = Den Zugriff behalten, solange Sie angemeldet sind
scope-of-patient = { $records } des ausgewählten Patienten { $verbs }
scope-of-user = { $records }, auf die Sie Zugriff haben, { $verbs }
scope-of-system = { $records } auf dem Server { $verbs }
scope-where = { $access }, sofern { $filters }
scope-filter = { $name } den Wert { $value } hat
scope-create = anlegen
scope-read = lesen
scope-update = ändern
scope-delete = löschen
scope-search = durchsuchen
scope-all-records = alle Einträge
scope-records =
    { $type ->
        [AllergyIntolerance] Allergien und Unverträglichkeiten
        [Appointment] Termine
        [CarePlan] Behandlungspläne
        [CareTeam] Behandlungsteams
        [Communication] Nachrichten
        [Condition] Diagnosen
        [Consent] Einwilligungen
        [Coverage] Versicherungsdaten
        [Device] Medizinprodukte
        [DiagnosticReport] Befundberichte
        [DocumentReference] Dokumente
        [Encounter] Besuche und Aufenthalte
        [Goal] Behandlungsziele
        [Immunization] Impfungen
        [Medication] Arzneimittel
        [MedicationRequest] Verordnungen
        [MedicationStatement] Angaben zur Medikation
        [Observation] Messwerte und Befunde
        [Organization] Angaben zu Einrichtungen
        [Patient] Stammdaten
        [Practitioner] Angaben zu Behandelnden
        [Procedure] Eingriffe
        [Questionnaire] Fragebögen
        [QuestionnaireResponse] Antworten auf Fragebögen
        [ServiceRequest] Leistungsanforderungen
        [Task] Aufgaben
       *[other] Einträge vom Typ { $type }
    }

## The patient picker

picker-title = Patient auswählen
picker-heading = Patient für { $app } auswählen
picker-birth-date = Geburtsdatum
picker-number = Patientennummer
picker-search = Suchen
picker-forbidden = Ihr Konto darf nicht nach Patienten suchen. Wenn Sie das für Ihre Arbeit brauchen, fragen Sie die Person, die Ihr Konto bei { $brand } betreut.
picker-none = Es wurde kein Patient gefunden.
picker-found = Gefundene Patienten
picker-more = Es gibt weitere. Grenzen Sie die Suche ein, um sie zu finden.
picker-without = Ohne Patient fortfahren
picker-born = Geb. { $date }
picker-numbered = Nr. { $number }
picker-no-name = Ohne Namen
picker-unknown = Diesen Patienten gibt es nicht
picker-failed = Der FHIR-Server konnte diese Suche nicht beantworten

## Forms that are sent twice, or too late

repeat-title = Das ist schon erledigt
repeat-lead = Dieses Formular wurde schon gesendet, und nichts wurde ein zweites Mal ausgeführt.
repeat-hint = Schlüssel, Codes, Links und Geheimnisse werden nur einmal angezeigt. Wenn Sie noch etwas davon brauchen, beginnen Sie von vorn.
repeat-other-title = Jemand anderes hat sich angemeldet
repeat-other-lead = Diese Seite wurde einer anderen Person angezeigt als der, die jetzt angemeldet ist. Deshalb ist nichts geschehen.
repeat-other-consent = Die App, die um Zugriff bittet, hat nichts erhalten. Melden Sie sich erneut an, um ihr zu antworten.
repeat-old-title = Diese Seite ist zu alt
repeat-old-lead = Sie war zu lange geöffnet, deshalb ist nichts geschehen. Bitte beginnen Sie von vorn.
repeat-continue = Mit diesem Konto fortfahren
repeat-running = Dieses Formular wird noch bearbeitet. Laden Sie die Seite gleich neu

## When something goes wrong

problem-title = Das hat nicht geklappt
problem-forbidden-title = Das dürfen Sie nicht
problem-forbidden = Ihr Konto hat dazu keine Berechtigung. Wenden Sie sich an die Administration
problem-not-found-title = Seite nicht gefunden
problem-not-found = Unter dieser Adresse gibt es keine Seite. Wenn Sie einem Link gefolgt sind, ist er vielleicht veraltet oder unvollständig
problem-ours-title = Bei uns ist etwas schiefgegangen
problem-failed = Auf dem Server ist ein Fehler aufgetreten; die Ursache steht in seinem Protokoll
problem-unavailable = { $reason }. Versuchen Sie es gleich noch einmal
problem-foreign-form = Die Anfrage kam weder von unseren Seiten noch von einer erlaubten Herkunft
problem-home = Zu Ihrer Startseite

## Mails

mail-sign-up-subject = Bestätigen Sie Ihre Adresse für { $brand }
mail-sign-up-heading = Bestätigen Sie Ihre Adresse
mail-sign-up-lead = Wählen Sie ein Passwort, um Ihr Konto bei { $brand } fertig einzurichten.
mail-sign-up-button = Passwort wählen
mail-sign-up-hint = Der Link funktioniert einmal, innerhalb von 24 Stunden. Wenn Sie sich nicht registriert haben, tun Sie nichts: Es wird kein Konto erstellt.
mail-registered-subject = Sie haben schon ein Konto bei { $brand }
mail-registered-heading = Sie haben schon ein Konto
mail-registered-lead = Jemand wollte sich mit dieser Adresse bei { $brand } registrieren, sie hat aber schon ein Konto. Wenn Sie das Passwort vergessen haben, hilft Ihnen die Anmeldeseite weiter.
mail-registered-button = Anmelden
mail-registered-hint = Wenn Sie das nicht waren, tun Sie nichts: Ihr Konto ist unverändert.
mail-reset-subject = Ihr Passwort bei { $brand } zurücksetzen
mail-reset-heading = Passwort zurücksetzen
mail-reset-lead = Jemand möchte das Passwort Ihres Kontos { $account } bei { $brand } zurücksetzen.
mail-reset-button = Neues Passwort wählen
mail-reset-hint = Der Link funktioniert einmal, innerhalb von 15 Minuten. Wenn Sie ihn nicht angefordert haben, tun Sie nichts: Ihr Passwort bleibt, wie es ist.
mail-invitation-subject = Ihr Konto bei { $brand } ist bereit
mail-invitation-heading = Willkommen, { $name }
mail-invitation-lead = Für Sie wurde ein Konto bei { $brand } erstellt. Sie melden sich dort als { $account } an.
mail-invitation-button = Konto einrichten
mail-invitation-hint = Der Link funktioniert einmal, innerhalb von 7 Tagen. Wer ihn hat, kann das Konto übernehmen. Leiten Sie diese E-Mail deshalb nicht weiter.
mail-emergency-subject = Notfallzugriff bei { $brand }: { $role }
mail-emergency-heading = Ein Notfallzugriff wurde übernommen
mail-emergency-lead = { $name } ({ $account }) hat am { $time } die Rolle { $role } übernommen. Sie endet von selbst am { $until }.
mail-emergency-reason = Begründung: { $reason }
mail-emergency-button = Prüfen
mail-emergency-hint = Wenn das nicht hätte geschehen dürfen, beenden Sie den Zugriff jetzt auf dieser Seite.
mail-changed-subject = Ihr Konto bei { $brand } wurde geändert
mail-changed-heading = Ihr Konto wurde geändert
mail-changed-lead = Es geht um Ihr Konto { $account } bei { $brand }.
mail-changed-when = Das geschah am { $time }. Wenn Sie es waren oder darum gebeten haben, ist nichts weiter zu tun.
mail-changed-hint = Andernfalls kann vielleicht jemand anderes Ihr Konto benutzen. Informieren Sie sofort die Administration.
change-password-set = Ihr Passwort wurde geändert.
change-password-removed = Ihr Passwort wurde entfernt und gilt nicht mehr.
change-address = Ihre E-Mail-Adresse wurde geändert und ist nicht mehr diese.
change-codes-on = Die zweistufige Anmeldung mit Codes wurde eingeschaltet.
change-app-replaced = Ihre Authenticator-App wurde ersetzt.
change-codes-off = Die zweistufige Anmeldung mit Codes wurde ausgeschaltet.
change-code-delivery = Der Weg, auf dem Sie Ihre Codes erhalten, wurde geändert.
change-recovery-codes = Ihre Ersatzcodes wurden durch neue ersetzt.
change-passkey-added = Ein Passkey wurde hinzugefügt.
change-passkey-removed = Ein Passkey wurde entfernt.
change-provider-linked = Ein Konto bei einem anderen Dienst wurde verknüpft und meldet sich jetzt als Sie an.
change-provider-unlinked = Ein Konto bei einem anderen Dienst wurde getrennt und meldet sich nicht mehr als Sie an.

## Why the server cannot answer just now.

unavailable-directory = Das Verzeichnis, das Ihr Passwort prüft, ist nicht erreichbar
unavailable-hashing = Es werden gerade zu viele Passwörter gleichzeitig geprüft
unavailable-database = Die Datenbank ist ausgelastet
unavailable-disk-full = Der Speicher des Servers ist voll
unavailable-file = Die Datendatei kann nicht gelesen oder geschrieben werden
unavailable-write = Die Datendatei kann nicht geschrieben werden; vielleicht ist der Speicher voll
unavailable-batch = Die Datendatei konnte nicht geschrieben werden
unavailable-searches = Es laufen gerade zu viele Suchen gleichzeitig
unavailable-query = Die Datenbank kann die Abfrage nicht ausführen
unavailable-policy-query = Die Datenbank kann die Abfrage einer Zugriffsregel nicht ausführen
unavailable-issuer-keys = Die Schlüssel des Ausstellers können nicht abgerufen werden
unavailable-directory-changed = Die Einstellungen des Verzeichnisses haben sich beim Lesen geändert

## Sentences of the audit trail, the log and the API that a page may repeat. Wardkey knows each by its English.

known-wrong-password = Falsches Passwort
known-wrong-code = Falscher Code
known-wrong-passkey = Falscher Passkey
known-unknown-passkey = Unbekannter Passkey
known-passkey-replayed = Passkey-Anfrage erneut verwendet
known-passkey-copied = Zähler des Passkeys lief rückwärts
known-key-alone = Sicherheitsschlüssel ohne Passwort
known-passkey-required = Ein Passkey ist erforderlich
known-inactive = Das Konto ist deaktiviert
known-before-start = Vor dem Startdatum des Kontos
known-after-end = Nach dem Enddatum des Kontos
known-directory-refused = Vom Verzeichnis abgelehnt
known-not-in-directory = Nicht im Verzeichnis
known-entry-unstored = Der Verzeichniseintrag lässt sich nicht speichern
known-last-way-in = Damit verlören Sie Ihre letzte Anmeldemöglichkeit. Fügen Sie zuerst einen weiteren Passkey hinzu
known-no-password-added = Es wurde kein Passwort hinzugefügt. Beginnen Sie auf Ihrer Kontoseite von vorn
known-request-expired = Diese Anmeldung hat zu lange gewartet. Kehren Sie zur App zurück und beginnen Sie von vorn
known-client-unknown = Der Client ist unbekannt oder deaktiviert
known-no-redirect = Der Client hat für diesen Ablauf keine redirect_uri
known-wrong-redirect = Die redirect_uri ist für diesen Client nicht registriert
known-wrong-logout-redirect = post_logout_redirect_uri ist für den Client aus client_id oder id_token_hint nicht registriert
known-no-picker = Für diese App ist kein Patient auszuwählen
known-gate-forged = Diese Anfrage stammt von einer anderen Website
known-gate-roles = Die Namen Ihrer Rollen sind länger als die 8000 Byte, die eine App erhält
