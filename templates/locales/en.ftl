### The texts of Wardkey's pages and mails, in Fluent's syntax: https://projectfluent.org
### To translate them, save this file under the language's tag, such as pt-BR.ftl, in the folder that
### WARDKEY_LOCALES_DIR names. Change only what follows each "=". A text is never HTML.

## The language

# The language's name in the language itself, as the switch shows it.
language-name = English
language-switch = Language
# Ends each error and notice, which is why those have no full stop of their own.
sentence = { $text }.
# A cause that exists only in English, and is meant for a developer or an administrator.
technical = { $detail }
list-comma = { ", " }
list-and = { " and " }
list-or = { " or " }

## Dates and durations

date = { $day } { $month } { $year }
# $hour runs from 00 to 23. For a twelve-hour clock, use $hour12, and $half, which is am or pm.
date-time = { $date }, { $hour }:{ $minute } { $zone }
date-month =
    { $number ->
        [1] Jan
        [2] Feb
        [3] Mar
        [4] Apr
        [5] May
        [6] Jun
        [7] Jul
        [8] Aug
        [9] Sep
        [10] Oct
        [11] Nov
       *[12] Dec
    }
duration-seconds =
    { $count ->
        [one] { $count } second
       *[other] { $count } seconds
    }
duration-minutes =
    { $count ->
        [one] { $count } minute
       *[other] { $count } minutes
    }
duration-hours =
    { $count ->
        [one] { $count } hour
       *[other] { $count } hours
    }
duration-days =
    { $count ->
        [one] { $count } day
       *[other] { $count } days
    }
# These two complete "Try again in".
wait-seconds =
    { $count ->
        [one] a second
       *[other] { $count } seconds
    }
wait-minutes =
    { $count ->
        [one] a minute
       *[other] { $count } minutes
    }

## Words that several pages share

add = Add
another-account = Use another account
back-to-login = Back to login
cancel = Cancel
continue = Continue
email = E-mail
for-account = For { $account }.
manage = Manage
name = Name
or = or
password = Password
password-show = Show
password-hide = Hide
remove = Remove
set-up = Set up
sign-in = Sign in
sign-in-again = Sign in again
sign-out = Sign out
signed-in = Signed in
signed-in-as = Signed in as { $account }.
you-are-signed-in = You are signed in as { $account }.
your-account = Your account

## Signing in and out

login-username = Username or e-mail
login-shared = This is a shared computer
login-shared-hint = Your sign-in ends when the browser closes, or after a short while without use.
# Follows "Sign in with ..." and "Create an account".
login-on-shared = on a shared computer
login-other-ways = Other ways to sign in
login-with-provider = Sign in with { $provider }
login-with-passkey = Sign in with a passkey
login-forgot = Forgot your password?
login-forgot-ask = Forgot your password? Ask an administrator.
login-new-here = New here?
login-no-name = Enter your username or e-mail address
login-no-password = Enter your password
login-wrong = The username or password is wrong
login-too-long = A password is at most { $most } bytes long
login-throttled = Too many failed attempts. Try again in { $wait }
login-inactive = This account is inactive. Ask an administrator
login-not-started = This account's start date has not come yet. Ask an administrator
login-ended = This account's end date has passed. Ask an administrator
login-only-passkey = This account signs in only with a passkey. If you have none, ask an administrator for a link to add one
login-expired = This sign-in has expired. Please start again
logout-title = Sign out?
logout-by-app = { $app } asks you to sign out.
logout-anyway = You can still sign out, but you will not be sent back to the app.
logout-stay = Stay signed in
home-hello = Hello, { $name }
home-apps = Your apps
home-places = Where to go
home-console = Open the console

## Passwords that a directory keeps

directory-help-windows = Change it in Windows with Ctrl+Alt+Del, or ask your IT desk
directory-help = Ask your IT desk to change it
directory-keeps = The password is kept in { $directory }. { $help }
directory-no-reset = If your password is that of { $directory }, we cannot reset it. { $help }
directory-must-change = Your password in { $directory } must be changed first. { $help }
directory-disabled = Your account in { $directory } is disabled or has expired
directory-restricted = { $directory } does not let you sign in at this time or from here
directory-gone = Your directory no longer lists you, or is switched off here. Ask an administrator
directory-unstored = Your account cannot be set up here. Ask an administrator

## Signing up, and links that come by mail

sign-up-title = Create an account
sign-up-lead = We will mail you a link to confirm your address and choose a password.
sign-up-sent = A mail with the next step is on its way. Its link works for 24 hours.
sign-up-off = You cannot create an account here. Ask an administrator
sign-up-no-name = Enter your name
sign-up-bad-name = Use at most { $most } ordinary characters
sign-up-domain = This address cannot sign up. Use one that ends in { $endings }
reset-title = Reset your password
reset-lead = We will mail you a link to choose a new one.
reset-sent = If that address has an account with a password, a link is on its way. It works for 15 minutes.
reset-off = Passwords cannot be reset by mail here. Ask an administrator
reset-late = More than ten minutes have passed since your code. Enter a new one
reset-barred = This account cannot sign in at present, because it is deactivated or outside its dates. You can choose a password now, and use it once the account is active. Ask an administrator
link-send = Send the link
link-sent = Check your mail
link-sent-hint = Nothing after a few minutes? Look in your spam folder, or ask an administrator.
link-no-address = Enter an e-mail address, such as name@clinic.example
link-dead = This link cannot be used
link-invalid = This link is not valid. It may have expired, been used, or been replaced by a newer one
link-ask-administrator = If you still need one, ask an administrator.
link-ask-again = Ask for a new link
too-often = This has been asked for too often. Try again in { $wait }
ready-title = Your account is ready
ready-password = Your password is set.
ready-passkey = Your passkey is set.
ready-from = You can sign in as { $account } from { $start }.
ready-codes = Keep these recovery codes in case you lose it. They are not shown again.
ready-login = To the sign-in page

## Choosing a password

password-choose = Choose a password
password-change-title = Change your password
password-signs-out = Setting it signs you out everywhere.
password-current = Current password
password-new = New password
password-confirm = Confirm password
password-shortest = At least { $count } characters.
password-hint = A few unrelated words work well.
password-insist = Use it even if it is easy to guess
password-create-account = Create account
password-set = Set password
password-or-passkey = With a passkey you need no password. You sign in with your fingerprint, face or PIN, on a phone, computer or security key that is your own.
password-remove-title = Remove your password
password-wrong = The password is wrong
password-wrong-current = The current password is wrong
password-differs = The two passwords are not the same
password-unchanged = The new password must differ from the current one
password-too-long = The password must be at most { $most } bytes long
password-too-short = The password must be at least { $count } characters long
password-empty = The password must not be empty
password-mask = The password must not consist of asterisks or dots alone
password-needs-code = This user has a second factor, so a code must be given first
password-no-second-factor = This user has no second factor
password-only-passkey = This user must sign in with a passkey, and cannot choose a password
weak = { $reason }. Three or four unrelated words make a good one
weak-own-name = The password is mostly the account's name or address
weak-clinic-name = The password is mostly the name of this clinic or site
weak-common = The password is a common password, word or name, or close to one
weak-pattern = The password is mostly a date, a repetition or a run of keys
weak-short = The password is so short that it is easy to guess

## Giving a second factor

code = Code
code-title = Enter your code
code-passkey-title = Use your passkey
code-passkey-lead = Confirm that it is you with your passkey or security key.
code-passkey-elsewhere = Your passkeys were made for another address, and do not work here.
code-sent = We have sent you a code. Type its six digits.
code-by-message = Type the six digits of the code that is sent to you.
code-by-app = Open your authenticator app and type the six digits that it shows.
code-use-recovery = Use a recovery code instead
code-recovery = Recovery code
code-no-phone = No phone? Type a recovery code.
code-resend = Send a new code
code-wrong = The code is wrong or has been used already
code-used = This code has been used already. Wait for the next code, which comes within 30 seconds
code-unsent = The code could not be sent. Try again, or ask an administrator
confirm-title = Confirm that it is you
# $purpose is one of the three texts that follow these two.
confirm-password = Type your password again before you { $purpose }.
confirm-sign-in = Sign in again before you { $purpose }.
purpose-emergency = take emergency access
purpose-password = add a password
purpose-passkeys = change your passkeys
confirm-not-fresh = Too much time has passed. Confirm again that it is you

## Setting up a second factor

factor = Second factor
factor-on = Your second factor is on
factor-on-app = Your password signs you in only together with a code.
factor-on-passkey = Nobody signs in as you with a password alone, because you have a passkey.
factor-renew = Get new recovery codes
factor-show-codes = Show new codes
factor-move = Move to a new phone
factor-add-app = Add an authenticator app
factor-required = Your account must have a second factor, so it cannot be turned off
factor-turn-off = Turn off
factor-turn-off-title = Turn off your second factor
factor-turn-off-app = Turn off your authenticator app
factor-add = Add a second factor
factor-add-lead = With a code from an app on your phone, a stolen password is not enough to sign in as you.
factor-password-hint = Type it again, so that we know it is you.
factor-provider-hint = You sign in through a provider, so you are asked for a code only if an administrator requires it.
factor-sign-in-hint = Sign in again first, so that we know it is you.
enrol-title = Set up your second factor
enrol-forced = Your account needs one before you can go on.
enrol-lead = Scan this with an authenticator app, then type the code that it shows.
enrol-replacement = Your old phone works until you have done that.
enrol-qr = QR code of your key
# $link is the next text.
enrol-key = Cannot scan it? { $link }, or type this key:
enrol-open = Open it in an app
enrol-turn-on = Turn on
recovery-title = Save your recovery codes
recovery-replaced = Your earlier codes no longer work.
recovery-lead = If you lose your phone or passkey, each of these works once as your second step.
recovery-for = For { $account } at { $brand }
recovery-codes = Recovery codes
recovery-hint = Print them or put them in a password manager. They are not shown again.
recovery-saved = I have saved them
recovery-left =
    { $count ->
        [0] You have no recovery codes.
        [one] One recovery code is left.
       *[other] { $count } recovery codes are left.
    }

## Passkeys

passkeys = Passkeys
passkeys-title = Your passkeys
passkeys-lead = A passkey signs you in with your fingerprint, face or PIN. Keep it on a phone, computer or security key that is your own.
passkeys-not-here = Passkeys cannot be added at this server's address.
passkey-add = Add a passkey
passkey-use = Use a passkey
passkey-instead = Use a passkey instead
passkey-create = Create a passkey
passkey-first-title = Create your passkey
passkey-first-lead = You will sign in with your fingerprint, face or PIN, and need no password. Use a phone, computer or security key that is your own.
passkey-name = Name of the new passkey
passkey-name-hint = Optional, such as “Work phone”.
passkey-unnamed = Passkey
passkey-added = Added { $time }
passkey-last-used = Last used { $time }
passkey-unused = Not used yet
passkey-only-at = Works only at { $host }
passkey-second-step = Second step only
passkey-rename = Rename
passkey-new-name = New name for { $name }
passkey-save-name = Save name
passkey-no-script = This browser cannot use passkeys, or has JavaScript turned off.
passkey-held = This device holds one of your passkeys already.
passkey-cancelled = No passkey was used. You can try again.
passkey-unavailable = Passkeys cannot be used at this server's address. Ask an administrator
passkey-stale = This page was open for too long, or has been used already. Please try again
passkey-unknown = This passkey does not belong to an account here. It may have been removed
passkey-invalid = This passkey could not be verified
passkey-copied = This passkey may have been copied, so it is refused. Ask an administrator
passkey-password-first = This security key is only your second step. Sign in with your password first
passkey-too-weak = This device cannot sign you in by itself. Use one that asks for a PIN, a fingerprint or your face
passkey-duplicate = This passkey has been added already
passkey-too-many = An account can have { $most } passkeys. Remove one first
passkey-bad-name = Give the passkey a name of at most { $most } ordinary characters
passkey-gone = There is no such passkey. It may have been removed already

## The account page

account-username = Username
account-roles = Roles
account-id = Id
account-signing-in = Signing in
account-password-hint = Changing it signs you out everywhere.
# $link is the next text.
account-password-optional = With your passkey you need none, so you can also { $link }, which does the same.
account-password-remove = remove your password
account-no-password = You have none.
account-no-password-provider = You have none, because you sign in through a provider.
account-change = Change
account-change-password = Change password
account-add-password = Add a password
account-passkeys-hint = Sign in with your fingerprint, face or PIN, and type nothing.
account-manage-passkeys = Manage passkeys
account-factor-on = On
account-factor-hint = A code from your phone protects you if your password is stolen.
account-manage-factor = Manage second factor
account-set-up-factor = Set up second factor
account-sessions = Sessions
account-sign-out-everywhere = Sign out everywhere
account-this-browser = This browser
account-a-browser = A browser
account-device = { $browser } on { $system }
account-end-session = End session
account-end-warning = Ending this session also signs you out in this browser.
account-more-sessions = These are the newest. Signing out everywhere ends the older ones too.
account-apps = Apps you have allowed
account-no-apps = You have not given any app access.
account-an-app = An app
account-revoke = Revoke
account-sign-ins = Recent sign-ins
account-no-sign-ins = None has been recorded.

## What has just been done

notice-password-set = Your password is set. Sign in with it now
notice-password-set-barred = Your password is set, but your account cannot sign in at present. Ask an administrator
notice-weak-password-set = Your password is set, but it is easy to guess. Choose a better one on your account page, such as three or four unrelated words
notice-password-removed = Your password is removed. Sign in with your passkey
notice-signed-out = You are signed out
notice-session-ended = That session has ended
notice-provider-linked = The provider is linked. You can sign in with it from now on
notice-provider-unlinked = The provider is unlinked
notice-revoked = The app no longer has access
notice-emergency-taken = You have emergency access now. An app that is open may need a new sign-in
notice-emergency-ended = Your emergency access has ended
notice-passkey-added = The passkey is added
notice-passkey-renamed = The passkey is renamed
notice-passkey-removed = The passkey is removed. If its device is lost, sign out everywhere too
notice-factor-off = Your second factor is off

## Emergency access

emergency = Emergency access
emergency-title = Take emergency access
emergency-lead = It begins at once and ends by itself. Your name and your reason are mailed to the people who review it.
emergency-role = Role
emergency-offer = { $role }, for { $duration }
emergency-reason = Reason
emergency-reason-hint = Say what has happened. Do not name a patient.
emergency-take-now = Take it now
emergency-take = Take
emergency-hint = You can take this for a short time. Others are told, and review it.
emergency-in-force = In force
emergency-until = Until { $time }
emergency-give-back = Give it back
emergency-no-reason = Write why you need it, in at most { $most } characters
emergency-not-offered = You cannot take this role. You may have it already
emergency-needs-factor = This role needs a stronger sign-in. Set up a second factor, and sign in with it

## Identity providers

providers = Linked providers
provider-linked = Linked
provider-link-hint = Link your account there, to sign in with it.
provider-last-hint = This is your only way to sign in, so it stays linked.
provider-linked-hint = You can sign in with your account there.
provider-link = Link
provider-unlink = Unlink
provider-link-title = Link { $provider }
provider-unlink-title = Unlink { $provider }
provider-link-lead = You sign in at { $provider } once. From then on, that account opens this one too
provider-unlink-lead = Your { $provider } account will no longer open this one, and you lose any roles that it gave you
provider-match-title = You have an account here already
provider-match-lead = Link { $login } at { $provider } to your account { $account }, and { $provider } signs you in to it from now on
provider-match-confirm = Link and continue
provider-prove = First sign in to this account, to show that it is yours.
provider-prove-password = First sign in to this account with its password, to show that it is yours.
provider-prove-either = First sign in to this account with a passkey or its password, to show that it is yours.
provider-unchanged = Nothing was changed
provider-back = Back to your account
provider-failed = Could not sign in with { $provider }
provider-continue-as = Continue as { $name }
provider-again = Try again
provider-unknown = There is no such identity provider, or it is turned off
provider-misconfigured = This way of signing in is not fully set up: { $detail }. Ask an administrator
provider-too-long = The app's request is too long to take along to the provider
provider-stale = This sign-in has expired, was used already, or began in another browser
provider-denied = The sign-in was cancelled, or the provider did not allow it
provider-refused = The provider refused the request ({ $detail })
provider-untrusted = The provider's answer cannot be trusted: { $detail }
provider-slow = The provider did not answer in time
provider-unreachable = The provider could not be reached
provider-status = The provider answered with status { $status }
provider-too-large = The provider's answer is too large
provider-unexpected = The provider's answer is not { $detail }
provider-not-member = Your account there is not in an organization that may sign in here
provider-email-taken = Another account here has your e-mail address. Sign in to that one, or ask an administrator
provider-ambiguous = Several accounts here are linked to you. Ask an administrator
provider-several-match = Several accounts here could be yours, so none was linked. Ask an administrator
# $reason is one of the next four texts.
provider-unlinkable = The account here that matches yours cannot be linked this way: { $reason }
unlinkable-administrator = it is an administrator's. Sign in to it another way
unlinkable-passkey = it signs in only with a passkey
unlinkable-inactive = it is inactive, or outside its dates. Ask an administrator
unlinkable-taken = it is linked to someone else there. Ask an administrator
provider-linked-elsewhere = Your account there is linked to another account here already. Ask an administrator
provider-unproved = Confirm that it is you first
provider-last-way-in = This is your only way to sign in, so it cannot be unlinked
provider-overtaken = Your account was being changed at the same time. Please try again

## Apps

consent-title = Allow { $app }?
consent-heading = { $app } asks for access
consent-legend = If you allow it, the app can
consent-takes-along =
    { $count ->
        [0] Without this, the app does not get “{ $scope }” either.
       *[other] Without this, the app does not get “{ $scope }” either, nor { $count } more that would include it.
    }
consent-required = Required
consent-everything = See your whole user record
consent-everything-hint = Your name, contact details, roles and all else that your account holds, but not your password or second factor.
consent-allow = Allow
consent-deny = Deny
consent-hint = Deny also takes back anything that you have allowed this app before. Either way, you go back to { $destination }.
app-back = Back to the app
app-refused = You cannot open { $app }
app-refused-lead = Your account does not have a role that { $app } is open to. If you need it for your work, ask your manager or whoever looks after your { $brand } account.
app-see-yours = See your apps
app-misconfigured = The app that sent you here is not set up correctly. { $cause }
app-too-large = The app's request is larger than { $most } bytes
gate-off = This app is switched off
gate-cookies = Signing in needs cookies. Allow them for this site, and try again
gate-address = This app's address is { $address }

## What an app asks for. Each line completes "If you allow it, the app can".

scope-openid = Confirm who you are
scope-profile = See your name and profile
scope-email = See your e-mail address
scope-phone = See your phone number
scope-address = See your postal address
scope-groups = See the groups you belong to
scope-fhir-user = Know which health record describes you
scope-launch = Know what was open when the app was launched
scope-launch-patient = Know which patient is selected
scope-launch-encounter = Know which visit is selected
scope-launch-other = Know which other records are selected
scope-offline = Keep its access after you leave the app
scope-online = Keep its access while you stay signed in
# A SMART scope is put together from the texts below. Its first letter is made a capital.
scope-of-patient = { $verbs } { $records } of the selected patient
scope-of-user = { $verbs } { $records } that you have access to
scope-of-system = { $verbs } { $records } on the server
scope-where = { $access }, where { $filters }
scope-filter = { $name } is { $value }
scope-create = create
scope-read = read
scope-update = update
scope-delete = delete
scope-search = search
scope-all-records = all records
# $type is FHIR's name, such as MedicationRequest, and $words is the same in English words.
scope-records = { $words } records

## The patient picker

picker-title = Choose a patient
picker-heading = Choose a patient for { $app }
picker-birth-date = Date of birth
picker-number = Patient number
picker-search = Search
picker-forbidden = Your account may not search for patients. If you need that for your work, ask whoever looks after your { $brand } account.
picker-none = No patient was found.
picker-found = Patients found
picker-more = There are more. Narrow the search to find them.
picker-without = Go on without a patient
picker-born = Born { $date }
picker-numbered = No. { $number }
picker-no-name = No name
picker-unknown = There is no such patient
picker-failed = The FHIR server could not answer this search

## Forms that are sent twice, or too late

repeat-title = This was done already
repeat-lead = This form was sent before, and nothing has been done a second time.
repeat-hint = Keys, codes, links and secrets are shown only once. If you still need one, start again to get a new one.
repeat-other-title = Someone else has signed in
repeat-other-lead = That page was shown to another user than the one who is signed in now, so nothing was done.
repeat-other-consent = The app that asks for access has been given nothing. To answer it, sign in again.
repeat-old-title = This page is too old
repeat-old-lead = It has been open for too long, so nothing was done. Please start again.
repeat-continue = Continue with this account
repeat-running = This form is still being worked on. Reload this page in a moment

## When something goes wrong

problem-title = That did not work
problem-forbidden-title = You cannot do this
problem-forbidden = Your account does not have the right to do this. Ask an administrator
problem-not-found-title = Page not found
problem-not-found = There is no page at this address. If you followed a link, it may be old or cut short
problem-ours-title = Something went wrong on our side
problem-failed = The server failed; its log has the cause
problem-unavailable = { $reason }. Try again shortly
problem-foreign-form = The request did not come from our pages or an allowed origin
problem-home = Go to your home page

## Mails

mail-sign-up-subject = Confirm your address for { $brand }
mail-sign-up-heading = Confirm your address
mail-sign-up-lead = Choose a password to finish creating your { $brand } account.
mail-sign-up-button = Choose a password
mail-sign-up-hint = The link works once, within 24 hours. If you did not sign up, do nothing: no account is created.
mail-registered-subject = You have a { $brand } account already
mail-registered-heading = You have an account already
mail-registered-lead = Someone tried to sign up for { $brand } with this address, which has an account. If you have forgotten its password, the sign-in page says what to do.
mail-registered-button = Sign in
mail-registered-hint = If that was not you, do nothing: your account is unchanged.
mail-reset-subject = Reset your { $brand } password
mail-reset-heading = Reset your password
mail-reset-lead = Someone asked to reset the password of your { $brand } account, { $account }.
mail-reset-button = Choose a new password
mail-reset-hint = The link works once, within 15 minutes. If you did not ask for it, do nothing: your password stays as it is.
mail-invitation-subject = Your { $brand } account is ready
mail-invitation-heading = Welcome, { $name }
mail-invitation-lead = A { $brand } account has been made for you. You sign in to it as { $account }.
mail-invitation-button = Set up your account
mail-invitation-hint = The link works once, within 7 days. Whoever has it can take the account, so do not pass this mail on.
mail-emergency-subject = Emergency access in { $brand }: { $role }
mail-emergency-heading = Emergency access was taken
mail-emergency-lead = { $name } ({ $account }) took the role { $role } on { $time }. It ends by itself on { $until }.
mail-emergency-reason = Their reason: { $reason }
mail-emergency-button = Review it
mail-emergency-hint = If this should not have happened, end it on that page now.
mail-changed-subject = Your { $brand } account was changed
mail-changed-heading = Your account was changed
mail-changed-lead = This is about your { $brand } account, { $account }.
mail-changed-when = That happened on { $time }. If it was you, or you asked for it, there is nothing more to do.
mail-changed-hint = If it was not, someone else may be able to use your account. Tell your administrator at once.
change-password-set = Your password was changed.
change-password-removed = Your password was removed, and no longer works.
change-address = Your e-mail address was changed, and is no longer this one.
change-codes-on = Two-step verification with codes was turned on.
change-app-replaced = Your authenticator app was replaced.
change-codes-off = Two-step verification with codes was turned off.
change-code-delivery = The way in which you get your codes was changed.
change-recovery-codes = Your recovery codes were replaced by new ones.
change-passkey-added = A passkey was added.
change-passkey-removed = A passkey was removed.
change-provider-linked = An account at another service was linked, and now signs in as you.
change-provider-unlinked = An account at another service was unlinked, and no longer signs in as you.

## Why the server cannot answer just now.

unavailable-directory = The directory that checks your password cannot be reached
unavailable-hashing = Too many passwords are being checked at once
unavailable-database = The database is busy
unavailable-disk-full = The server's disk is full
unavailable-file = The data file cannot be read or written
unavailable-write = The data file cannot be written; the disk may be full
unavailable-batch = The data file could not be written
unavailable-searches = Too many searches are running at once
unavailable-query = The database cannot run the query
unavailable-policy-query = The database cannot run a policy's query
unavailable-issuer-keys = The issuer's keys cannot be fetched
unavailable-directory-changed = The directory's settings changed while it was read

## Sentences of the audit trail, the log and the API that a page may repeat. Wardkey knows each by its English.

known-wrong-password = Wrong password
known-wrong-code = Wrong code
known-wrong-passkey = Wrong passkey
known-unknown-passkey = Unknown passkey
known-passkey-replayed = Passkey challenge used again
known-passkey-copied = Passkey counter went backwards
known-key-alone = Security key without a password
known-passkey-required = A passkey is required
known-inactive = User is inactive
known-before-start = Before the account's start date
known-after-end = After the account's end date
known-directory-refused = Refused by the directory
known-not-in-directory = Not in the directory
known-entry-unstored = The directory's entry cannot be stored
known-last-way-in = This would take away your last way to sign in. Add another passkey first
known-no-password-added = No password was added. Start again from your account page
known-request-expired = This sign-in has waited too long. Go back to the app and start again
known-client-unknown = The client is unknown or inactive
known-no-redirect = The client has no redirect_uri for this flow
known-wrong-redirect = The redirect_uri is not registered for this client
known-wrong-logout-redirect = post_logout_redirect_uri is not registered for the client that client_id or id_token_hint names
known-no-picker = There is no patient to choose for this app
known-gate-forged = Another site has made this request
known-gate-roles = The names of your Roles take more than the 8,000 bytes that an app is sent
