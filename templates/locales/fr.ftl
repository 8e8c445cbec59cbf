### French. These texts were translated by a machine, and no person has reviewed them.
### en.ftl has the originals, with notes for translators.

## The language

language-name = Français
language-switch = Langue
sentence = { $text }.
technical = Détail technique : { $detail }
list-comma = { ", " }
list-and = { " et " }
list-or = { " ou " }

## Dates and durations

date = { $day } { $month } { $year }
date-time = { $date }, { $hour }:{ $minute } { $zone }
date-month =
    { $number ->
        [1] janv.
        [2] févr.
        [3] mars
        [4] avr.
        [5] mai
        [6] juin
        [7] juil.
        [8] août
        [9] sept.
        [10] oct.
        [11] nov.
       *[12] déc.
    }
duration-seconds =
    { $count ->
        [one] { $count } seconde
       *[other] { $count } secondes
    }
duration-minutes =
    { $count ->
        [one] { $count } minute
       *[other] { $count } minutes
    }
duration-hours =
    { $count ->
        [one] { $count } heure
       *[other] { $count } heures
    }
duration-days =
    { $count ->
        [one] { $count } jour
       *[other] { $count } jours
    }
wait-seconds =
    { $count ->
        [one] une seconde
       *[other] { $count } secondes
    }
wait-minutes =
    { $count ->
        [one] une minute
       *[other] { $count } minutes
    }

## Words that several pages share

add = Ajouter
another-account = Utiliser un autre compte
back-to-login = Retour à la connexion
cancel = Annuler
continue = Continuer
email = Adresse e-mail
for-account = Pour { $account }.
manage = Gérer
name = Nom
or = ou
password = Mot de passe
password-show = Afficher
password-hide = Masquer
remove = Supprimer
set-up = Configurer
sign-in = Se connecter
sign-in-again = Se reconnecter
sign-out = Se déconnecter
signed-in = Connexion réussie
signed-in-as = Session ouverte en tant que { $account }.
you-are-signed-in = Votre session est ouverte en tant que { $account }.
your-account = Votre compte

## Signing in and out

login-username = Identifiant ou adresse e-mail
login-shared = Cet ordinateur est partagé
login-shared-hint = Votre session se termine à la fermeture du navigateur, ou après un court moment d’inactivité.
login-on-shared = sur un ordinateur partagé
login-other-ways = Autres moyens de connexion
login-with-provider = Se connecter avec { $provider }
login-with-passkey = Se connecter avec une clé d’accès
login-forgot = Mot de passe oublié ?
login-forgot-ask = Mot de passe oublié ? Contactez un administrateur.
login-new-here = Première visite ?
login-no-name = Saisissez votre identifiant ou votre adresse e-mail
login-no-password = Saisissez votre mot de passe
login-wrong = L’identifiant ou le mot de passe est incorrect
login-too-long = Un mot de passe ne peut pas dépasser { $most } octets
login-throttled = Trop de tentatives ont échoué. Réessayez dans { $wait }
login-inactive = Ce compte est inactif. Contactez un administrateur
login-not-started = La date de début de ce compte n’est pas encore atteinte. Contactez un administrateur
login-ended = La date de fin de ce compte est passée. Contactez un administrateur
login-only-passkey = Ce compte se connecte uniquement avec une clé d’accès. Si vous n’en avez pas, demandez à un administrateur un lien pour en ajouter une
login-expired = Cette connexion a expiré. Veuillez recommencer
logout-title = Se déconnecter ?
logout-by-app = { $app } vous demande de vous déconnecter.
logout-anyway = Vous pouvez tout de même vous déconnecter, mais sans revenir à l’application.
logout-stay = Garder la session ouverte
home-hello = Bonjour, { $name }
home-apps = Vos applications
home-places = Où aller
home-console = Ouvrir la console

## Passwords that a directory keeps

directory-help-windows = Modifiez-le dans Windows avec Ctrl+Alt+Suppr, ou contactez le service informatique
directory-help = Demandez au service informatique de le modifier
directory-keeps = Le mot de passe est conservé dans { $directory }. { $help }
directory-no-reset = Si votre mot de passe est celui de { $directory }, nous ne pouvons pas le réinitialiser. { $help }
directory-must-change = Votre mot de passe dans { $directory } doit d’abord être modifié. { $help }
directory-disabled = Votre compte dans { $directory } est désactivé ou a expiré
directory-restricted = { $directory } ne vous autorise pas à vous connecter à cette heure ou depuis cet endroit
directory-gone = Vous ne figurez plus dans votre annuaire, ou celui-ci est désactivé ici. Contactez un administrateur
directory-unstored = Votre compte ne peut pas être créé ici. Contactez un administrateur

## Signing up, and links that come by mail

sign-up-title = Créer un compte
sign-up-lead = Nous vous enverrons un lien pour confirmer votre adresse et choisir un mot de passe.
sign-up-sent = Un message indiquant la prochaine étape est en route. Son lien est valable 24 heures.
sign-up-off = Vous ne pouvez pas créer de compte ici. Contactez un administrateur
sign-up-no-name = Saisissez votre nom
sign-up-bad-name = Utilisez au plus { $most } caractères ordinaires
sign-up-domain = Cette adresse ne permet pas de s’inscrire. Utilisez-en une qui se termine par { $endings }
reset-title = Réinitialisez votre mot de passe
reset-lead = Nous vous enverrons un lien pour en choisir un nouveau.
reset-sent = Si cette adresse correspond à un compte avec mot de passe, un lien est en route. Il est valable 15 minutes.
reset-off = Les mots de passe ne peuvent pas être réinitialisés par e-mail ici. Contactez un administrateur
reset-late = Plus de dix minutes se sont écoulées depuis votre code. Saisissez-en un nouveau
reset-barred = Ce compte ne peut pas se connecter pour le moment, car il est désactivé ou hors de sa période de validité. Vous pouvez choisir un mot de passe maintenant et l’utiliser quand le compte sera actif. Contactez un administrateur
link-send = Envoyer le lien
link-sent = Consultez votre messagerie
link-sent-hint = Rien après quelques minutes ? Regardez dans vos courriers indésirables, ou contactez un administrateur.
link-no-address = Saisissez une adresse e-mail, par exemple nom@clinique.example
link-dead = Ce lien est inutilisable
link-invalid = Ce lien n’est pas valide. Il a peut-être expiré, déjà servi ou été remplacé par un lien plus récent
link-ask-administrator = S’il vous en faut encore un, contactez un administrateur.
link-ask-again = Demander un nouveau lien
too-often = Cette demande a été faite trop souvent. Réessayez dans { $wait }
ready-title = Votre compte est prêt
ready-password = Votre mot de passe est enregistré.
ready-passkey = Votre clé d’accès est enregistrée.
ready-from = Vous pourrez vous connecter en tant que { $account } à partir du { $start }.
ready-codes = Conservez ces codes de récupération en cas de perte. Ils ne seront plus affichés.
ready-login = Aller à la page de connexion

## Choosing a password

password-choose = Choisissez un mot de passe
password-change-title = Modifiez votre mot de passe
password-signs-out = L’enregistrer vous déconnecte partout.
password-current = Mot de passe actuel
password-new = Nouveau mot de passe
password-confirm = Confirmez le mot de passe
password-shortest = Au moins { $count } caractères.
password-hint = Quelques mots sans rapport entre eux conviennent bien.
password-insist = L’utiliser même s’il est facile à deviner
password-create-account = Créer le compte
password-set = Enregistrer le mot de passe
password-or-passkey = Avec une clé d’accès, aucun mot de passe n’est nécessaire. Vous vous connectez avec votre empreinte, votre visage ou un code, sur un téléphone, un ordinateur ou une clé de sécurité qui vous appartient.
password-remove-title = Supprimez votre mot de passe
password-wrong = Le mot de passe est incorrect
password-wrong-current = Le mot de passe actuel est incorrect
password-differs = Les deux mots de passe sont différents
password-unchanged = Le nouveau mot de passe doit être différent de l’actuel
password-too-long = Le mot de passe ne doit pas dépasser { $most } octets
password-too-short = Le mot de passe doit comporter au moins { $count } caractères
password-empty = Le mot de passe ne doit pas être vide
password-mask = Le mot de passe ne doit pas se composer uniquement d’astérisques ou de points
password-needs-code = Cet utilisateur a un second facteur, il faut donc d’abord saisir un code
password-no-second-factor = Cet utilisateur n’a pas de second facteur
password-only-passkey = Cet utilisateur doit se connecter avec une clé d’accès et ne peut pas choisir de mot de passe
weak = { $reason }. Trois ou quatre mots sans rapport entre eux en font un bon
weak-own-name = Le mot de passe reprend surtout le nom ou l’adresse du compte
weak-clinic-name = Le mot de passe reprend surtout le nom de cet établissement ou de ce site
weak-common = Le mot de passe est un mot de passe, un mot ou un nom courant, ou s’en approche
weak-pattern = Le mot de passe est surtout une date, une répétition ou une suite de touches
weak-short = Le mot de passe est si court qu’il est facile à deviner

## Giving a second factor

code = Code
code-title = Saisissez votre code
code-passkey-title = Utilisez votre clé d’accès
code-passkey-lead = Confirmez votre identité avec votre clé d’accès ou de sécurité.
code-passkey-elsewhere = Vos clés d’accès ont été créées pour une autre adresse et ne fonctionnent pas ici.
code-sent = Nous vous avons envoyé un code. Saisissez ses six chiffres.
code-by-message = Saisissez les six chiffres du code qui vous est envoyé.
code-by-app = Ouvrez votre application d’authentification et saisissez les six chiffres affichés.
code-use-recovery = Utiliser plutôt un code de récupération
code-recovery = Code de récupération
code-no-phone = Pas de téléphone ? Saisissez un code de récupération.
code-resend = Envoyer un nouveau code
code-wrong = Le code est incorrect ou a déjà servi
code-used = Ce code a déjà servi. Attendez le suivant, qui arrive dans les 30 secondes
code-unsent = Le code n’a pas pu être envoyé. Réessayez, ou contactez un administrateur
confirm-title = Confirmez votre identité
confirm-password = Saisissez de nouveau votre mot de passe pour { $purpose }.
confirm-sign-in = Reconnectez-vous pour { $purpose }.
purpose-emergency = prendre l’accès d’urgence
purpose-password = ajouter un mot de passe
purpose-passkeys = modifier vos clés d’accès
confirm-not-fresh = Trop de temps s’est écoulé. Confirmez de nouveau votre identité

## Setting up a second factor

factor = Second facteur
factor-on = Votre second facteur est activé
factor-on-app = Votre mot de passe ne vous connecte qu’avec un code.
factor-on-passkey = Personne ne peut se connecter à votre place avec un simple mot de passe, car vous avez une clé d’accès.
factor-renew = Obtenir de nouveaux codes de récupération
factor-show-codes = Afficher les nouveaux codes
factor-move = Passer à un nouveau téléphone
factor-add-app = Ajouter une application d’authentification
factor-required = Votre compte doit avoir un second facteur, qui ne peut donc pas être désactivé
factor-turn-off = Désactiver
factor-turn-off-title = Désactivez votre second facteur
factor-turn-off-app = Désactivez votre application d’authentification
factor-add = Ajoutez un second facteur
factor-add-lead = Avec le code d’une application sur votre téléphone, un mot de passe volé ne suffit plus pour se connecter à votre place.
factor-password-hint = Saisissez-le de nouveau, pour que nous sachions que c’est bien vous.
factor-provider-hint = Vous vous connectez par un fournisseur : un code ne vous est demandé que si un administrateur l’exige.
factor-sign-in-hint = Reconnectez-vous d’abord, pour que nous sachions que c’est bien vous.
enrol-title = Configurez votre second facteur
enrol-forced = Votre compte en a besoin pour continuer.
enrol-lead = Scannez ceci avec une application d’authentification, puis saisissez le code affiché.
enrol-replacement = Votre ancien téléphone fonctionne d’ici là.
enrol-qr = Code QR de votre clé
enrol-key = Impossible de le scanner ? { $link }, ou saisissez cette clé :
enrol-open = Ouvrez-le dans une application
enrol-turn-on = Activer
recovery-title = Conservez vos codes de récupération
recovery-replaced = Vos anciens codes ne fonctionnent plus.
recovery-lead = Si vous perdez votre téléphone ou votre clé d’accès, chacun de ces codes sert une fois de seconde étape.
recovery-for = Pour { $account } chez { $brand }
recovery-codes = Codes de récupération
recovery-hint = Imprimez-les ou placez-les dans un gestionnaire de mots de passe. Ils ne seront plus affichés.
recovery-saved = Je les ai conservés
recovery-left =
    { $count ->
        [0] Vous n’avez aucun code de récupération.
        [one] Il reste un code de récupération.
       *[other] Il reste { $count } codes de récupération.
    }

## Passkeys

passkeys = Clés d’accès
passkeys-title = Vos clés d’accès
passkeys-lead = Une clé d’accès vous connecte avec votre empreinte, votre visage ou un code. Gardez-la sur un téléphone, un ordinateur ou une clé de sécurité qui vous appartient.
passkeys-not-here = Il est impossible d’ajouter des clés d’accès à l’adresse de ce serveur.
passkey-add = Ajouter une clé d’accès
passkey-use = Utiliser une clé d’accès
passkey-instead = Utiliser plutôt une clé d’accès
passkey-create = Créer une clé d’accès
passkey-first-title = Créez votre clé d’accès
passkey-first-lead = Vous vous connecterez avec votre empreinte, votre visage ou un code, sans mot de passe. Utilisez un téléphone, un ordinateur ou une clé de sécurité qui vous appartient.
passkey-name = Nom de la nouvelle clé d’accès
passkey-name-hint = Facultatif, par exemple « Téléphone professionnel ».
passkey-unnamed = Clé d’accès
passkey-added = Ajoutée le { $time }
passkey-last-used = Dernière utilisation le { $time }
passkey-unused = Pas encore utilisée
passkey-only-at = Ne fonctionne que sur { $host }
passkey-second-step = Seconde étape uniquement
passkey-rename = Renommer
passkey-new-name = Nouveau nom pour { $name }
passkey-save-name = Enregistrer le nom
passkey-no-script = Ce navigateur ne prend pas en charge les clés d’accès, ou JavaScript y est désactivé.
passkey-held = Cet appareil contient déjà une de vos clés d’accès.
passkey-cancelled = Aucune clé d’accès n’a été utilisée. Vous pouvez réessayer.
passkey-unavailable = Les clés d’accès sont inutilisables à l’adresse de ce serveur. Contactez un administrateur
passkey-stale = Cette page est restée ouverte trop longtemps ou a déjà servi. Veuillez réessayer
passkey-unknown = Cette clé d’accès n’appartient à aucun compte ici. Elle a peut-être été supprimée
passkey-invalid = Cette clé d’accès n’a pas pu être vérifiée
passkey-copied = Cette clé d’accès a peut-être été copiée, elle est donc refusée. Contactez un administrateur
passkey-password-first = Cette clé de sécurité n’est que votre seconde étape. Connectez-vous d’abord avec votre mot de passe
passkey-too-weak = Cet appareil ne suffit pas à vous connecter. Utilisez-en un qui demande un code, une empreinte ou votre visage
passkey-duplicate = Cette clé d’accès a déjà été ajoutée
passkey-too-many = Un compte peut avoir { $most } clés d’accès. Supprimez-en d’abord une
passkey-bad-name = Donnez à la clé d’accès un nom d’au plus { $most } caractères ordinaires
passkey-gone = Cette clé d’accès n’existe pas. Elle a peut-être déjà été supprimée

## The account page

account-username = Identifiant
account-roles = Rôles
account-id = Référence
account-signing-in = Connexion
account-password-hint = Le modifier vous déconnecte partout.
account-password-optional = Avec votre clé d’accès, il n’est pas nécessaire : vous pouvez aussi { $link }, avec le même effet.
account-password-remove = supprimer votre mot de passe
account-no-password = Vous n’en avez pas.
account-no-password-provider = Vous n’en avez pas, car vous vous connectez par un fournisseur.
account-change = Modifier
account-change-password = Modifier le mot de passe
account-add-password = Ajouter un mot de passe
account-passkeys-hint = Connectez-vous avec votre empreinte, votre visage ou un code, sans rien saisir.
account-manage-passkeys = Gérer les clés d’accès
account-factor-on = Activé
account-factor-hint = Un code de votre téléphone vous protège en cas de vol de votre mot de passe.
account-manage-factor = Gérer le second facteur
account-set-up-factor = Configurer le second facteur
account-sessions = Sessions
account-sign-out-everywhere = Se déconnecter partout
account-this-browser = Ce navigateur
account-a-browser = Un navigateur
account-device = { $browser } sur { $system }
account-end-session = Fermer la session
account-end-warning = Fermer cette session vous déconnecte aussi de ce navigateur.
account-more-sessions = Voici les plus récentes. Se déconnecter partout ferme aussi les plus anciennes.
account-apps = Applications que vous avez autorisées
account-no-apps = Vous n’avez donné accès à aucune application.
account-an-app = Une application
account-revoke = Révoquer
account-sign-ins = Connexions récentes
account-no-sign-ins = Aucune n’a été enregistrée.

## What has just been done

notice-password-set = Votre mot de passe est enregistré. Connectez-vous avec lui dès maintenant
notice-password-set-barred = Votre mot de passe est enregistré, mais votre compte ne peut pas se connecter pour le moment. Contactez un administrateur
notice-weak-password-set = Votre mot de passe est enregistré, mais il est facile à deviner. Choisissez-en un meilleur sur la page de votre compte, par exemple trois ou quatre mots sans rapport entre eux
notice-password-removed = Votre mot de passe est supprimé. Connectez-vous avec votre clé d’accès
notice-signed-out = Votre session est fermée
notice-session-ended = Cette session est fermée
notice-provider-linked = Le fournisseur est associé. Vous pouvez désormais l’utiliser pour vous connecter
notice-provider-unlinked = Le fournisseur est dissocié
notice-revoked = L’application n’a plus accès
notice-emergency-taken = Vous avez maintenant l’accès d’urgence. Une application ouverte peut demander une nouvelle connexion
notice-emergency-ended = Votre accès d’urgence a pris fin
notice-passkey-added = La clé d’accès est ajoutée
notice-passkey-renamed = La clé d’accès est renommée
notice-passkey-removed = La clé d’accès est supprimée. Si l’appareil est perdu, déconnectez-vous aussi partout
notice-factor-off = Votre second facteur est désactivé

## Emergency access

emergency = Accès d’urgence
emergency-title = Prendre l’accès d’urgence
emergency-lead = Il commence aussitôt et prend fin de lui-même. Votre nom et votre motif sont envoyés aux personnes qui le contrôlent.
emergency-role = Rôle
emergency-offer = { $role }, pendant { $duration }
emergency-reason = Motif
emergency-reason-hint = Indiquez ce qui s’est passé. Ne nommez aucun patient.
emergency-take-now = Le prendre maintenant
emergency-take = Prendre
emergency-hint = Vous pouvez le prendre pour une courte durée. D’autres personnes en sont informées et le contrôlent.
emergency-in-force = En cours
emergency-until = Jusqu’au { $time }
emergency-give-back = Le rendre
emergency-no-reason = Indiquez pourquoi vous en avez besoin, en { $most } caractères au plus
emergency-not-offered = Vous ne pouvez pas prendre ce rôle. Vous l’avez peut-être déjà
emergency-needs-factor = Ce rôle exige une connexion plus sûre. Configurez un second facteur et connectez-vous avec lui

## Identity providers

providers = Fournisseurs associés
provider-linked = Associé
provider-link-hint = Associez votre compte chez ce fournisseur pour vous connecter avec lui.
provider-last-hint = C’est votre seul moyen de connexion, il reste donc associé.
provider-linked-hint = Vous pouvez vous connecter avec votre compte chez ce fournisseur.
provider-link = Associer
provider-unlink = Dissocier
provider-link-title = Associer { $provider }
provider-unlink-title = Dissocier { $provider }
provider-link-lead = Connectez-vous une fois chez { $provider }. Ensuite, ce compte-là ouvrira aussi celui-ci
provider-unlink-lead = Votre compte { $provider } n’ouvrira plus celui-ci, et vous perdrez les rôles qu’il vous donnait
provider-match-title = Vous avez déjà un compte ici
provider-match-lead = Associez { $login } chez { $provider } à votre compte { $account }, et { $provider } vous y connectera désormais
provider-match-confirm = Associer et continuer
provider-prove = Connectez-vous d’abord à ce compte, pour montrer qu’il est à vous.
provider-prove-password = Connectez-vous d’abord à ce compte avec son mot de passe, pour montrer qu’il est à vous.
provider-prove-either = Connectez-vous d’abord à ce compte avec une clé d’accès ou son mot de passe, pour montrer qu’il est à vous.
provider-unchanged = Rien n’a été modifié
provider-back = Retour à votre compte
provider-failed = Connexion impossible avec { $provider }
provider-continue-as = Continuer en tant que { $name }
provider-again = Réessayer
provider-unknown = Ce fournisseur d’identité n’existe pas ou est désactivé
provider-misconfigured = Ce moyen de connexion n’est pas entièrement configuré ({ $detail }). Contactez un administrateur
provider-too-long = La demande de l’application est trop longue pour être transmise au fournisseur
provider-stale = Cette connexion a expiré, a déjà servi ou a commencé dans un autre navigateur
provider-denied = La connexion a été annulée, ou le fournisseur ne l’a pas autorisée
provider-refused = Le fournisseur a refusé la demande ({ $detail })
provider-untrusted = La réponse du fournisseur n’est pas fiable ({ $detail })
provider-slow = Le fournisseur n’a pas répondu à temps
provider-unreachable = Le fournisseur est injoignable
provider-status = Le fournisseur a répondu avec le statut { $status }
provider-too-large = La réponse du fournisseur est trop volumineuse
provider-unexpected = La réponse du fournisseur n’est pas celle attendue ({ $detail })
provider-not-member = Votre compte chez ce fournisseur n’appartient pas à une organisation autorisée à se connecter ici
provider-email-taken = Un autre compte utilise ici votre adresse e-mail. Connectez-vous à celui-ci, ou contactez un administrateur
provider-ambiguous = Plusieurs comptes vous sont associés ici. Contactez un administrateur
provider-several-match = Plusieurs comptes pourraient être le vôtre ici, aucun n’a donc été associé. Contactez un administrateur
provider-unlinkable = Le compte qui correspond ici au vôtre ne peut pas être associé ainsi : { $reason }
unlinkable-administrator = c’est celui d’un administrateur. Connectez-vous-y autrement
unlinkable-passkey = il se connecte uniquement avec une clé d’accès
unlinkable-inactive = il est inactif ou hors de sa période de validité. Contactez un administrateur
unlinkable-taken = il y est associé à quelqu’un d’autre. Contactez un administrateur
provider-linked-elsewhere = Votre compte chez ce fournisseur est déjà associé à un autre compte ici. Contactez un administrateur
provider-unproved = Confirmez d’abord votre identité
provider-last-way-in = C’est votre seul moyen de connexion, il ne peut donc pas être dissocié
provider-overtaken = Votre compte était en cours de modification. Veuillez réessayer

## Apps

consent-title = Autoriser { $app } ?
consent-heading = { $app } demande un accès
consent-legend = Si vous l’autorisez, l’application pourra
consent-takes-along =
    { $count ->
        [0] Sans cela, l’application n’obtient pas non plus « { $scope } ».
        [one] Sans cela, l’application n’obtient pas non plus « { $scope } », ni une autre autorisation qui l’inclurait.
       *[other] Sans cela, l’application n’obtient pas non plus « { $scope } », ni { $count } autres autorisations qui l’incluraient.
    }
consent-required = Obligatoire
consent-everything = Voir toute votre fiche utilisateur
consent-everything-hint = Votre nom, vos coordonnées, vos rôles et tout ce que contient votre compte, sauf votre mot de passe et votre second facteur.
consent-allow = Autoriser
consent-deny = Refuser
consent-hint = Refuser retire aussi tout ce que vous aviez déjà accordé à cette application. Dans les deux cas, vous retournez sur { $destination }.
app-back = Retour à l’application
app-refused = Vous ne pouvez pas ouvrir { $app }
app-refused-lead = Votre compte n’a aucun rôle donnant accès à { $app }. Si vous en avez besoin pour votre travail, adressez-vous à votre responsable ou à la personne qui gère votre compte { $brand }.
app-see-yours = Voir vos applications
app-misconfigured = L’application qui vous a envoyé ici n’est pas correctement configurée. { $cause }
app-too-large = La demande de l’application dépasse { $most } octets
gate-off = Cette application est désactivée
gate-cookies = La connexion nécessite des cookies. Autorisez-les pour ce site, puis réessayez
gate-address = L’adresse de cette application est { $address }

## What an app asks for. Each line completes "If you allow it, the app can".

scope-openid = Confirmer qui vous êtes
scope-profile = Voir votre nom et votre profil
scope-email = Voir votre adresse e-mail
scope-phone = Voir votre numéro de téléphone
scope-address = Voir votre adresse postale
scope-groups = Voir les groupes dont vous faites partie
scope-fhir-user = Savoir quel dossier de santé vous décrit
scope-launch = Savoir ce qui était ouvert au lancement de l’application
scope-launch-patient = Savoir quel patient est sélectionné
scope-launch-encounter = Savoir quelle consultation est sélectionnée
scope-launch-other = Savoir quelles autres données sont sélectionnées
scope-offline = Garder son accès après votre départ de l’application
scope-online = Garder son accès tant que votre session est ouverte
scope-of-patient = { $verbs } { $records } du patient sélectionné
scope-of-user = { $verbs } { $records }, dans la limite de vos accès
scope-of-system = { $verbs } { $records } sur le serveur
scope-where = { $access }, lorsque { $filters }
scope-filter = { $name } vaut { $value }
scope-create = créer
scope-read = lire
scope-update = modifier
scope-delete = supprimer
scope-search = rechercher
scope-all-records = toutes les données
scope-records =
    { $type ->
        [AllergyIntolerance] les allergies et intolérances
        [Appointment] les rendez-vous
        [CarePlan] les plans de soins
        [CareTeam] les équipes de soins
        [Communication] les messages
        [Condition] les diagnostics
        [Consent] les consentements
        [Coverage] les données d’assurance
        [Device] les dispositifs médicaux
        [DiagnosticReport] les comptes rendus d’examen
        [DocumentReference] les documents
        [Encounter] les consultations et séjours
        [Goal] les objectifs de soins
        [Immunization] les vaccinations
        [Medication] les médicaments
        [MedicationRequest] les ordonnances
        [MedicationStatement] les prises de médicaments
        [Observation] les mesures et résultats
        [Organization] les données des organisations
        [Patient] les données personnelles
        [Practitioner] les données des professionnels
        [Procedure] les actes médicaux
        [Questionnaire] les questionnaires
        [QuestionnaireResponse] les réponses aux questionnaires
        [ServiceRequest] les demandes d’actes
        [Task] les tâches
       *[other] les données de type { $type }
    }

## The patient picker

picker-title = Choisissez un patient
picker-heading = Choisissez un patient pour { $app }
picker-birth-date = Date de naissance
picker-number = Numéro de patient
picker-search = Rechercher
picker-forbidden = Votre compte ne peut pas rechercher de patients. Si vous en avez besoin pour votre travail, adressez-vous à la personne qui gère votre compte { $brand }.
picker-none = Aucun patient n’a été trouvé.
picker-found = Patients trouvés
picker-more = Il y en a d’autres. Affinez la recherche pour les trouver.
picker-without = Continuer sans patient
picker-born = Naissance : { $date }
picker-numbered = N° { $number }
picker-no-name = Sans nom
picker-unknown = Ce patient n’existe pas
picker-failed = Le serveur FHIR n’a pas pu répondre à cette recherche

## Forms that are sent twice, or too late

repeat-title = C’est déjà fait
repeat-lead = Ce formulaire a déjà été envoyé, et rien n’a été fait une seconde fois.
repeat-hint = Les clés, codes, liens et secrets ne sont affichés qu’une fois. S’il vous en faut encore un, recommencez pour en obtenir un nouveau.
repeat-other-title = Quelqu’un d’autre s’est connecté
repeat-other-lead = Cette page a été affichée pour un autre utilisateur que celui qui est connecté maintenant, rien n’a donc été fait.
repeat-other-consent = L’application qui demande un accès n’a rien obtenu. Pour lui répondre, reconnectez-vous.
repeat-old-title = Cette page est trop ancienne
repeat-old-lead = Elle est restée ouverte trop longtemps, rien n’a donc été fait. Veuillez recommencer.
repeat-continue = Continuer avec ce compte
repeat-running = Ce formulaire est encore en cours de traitement. Rechargez la page dans un instant

## When something goes wrong

problem-title = Cela n’a pas fonctionné
problem-forbidden-title = Vous ne pouvez pas faire cela
problem-forbidden = Votre compte n’a pas le droit de faire cela. Contactez un administrateur
problem-not-found-title = Page introuvable
problem-not-found = Il n’y a aucune page à cette adresse. Si vous avez suivi un lien, il est peut-être ancien ou incomplet
problem-ours-title = Un problème est survenu de notre côté
problem-failed = Le serveur a échoué ; la cause figure dans son journal
problem-unavailable = { $reason }. Réessayez dans un instant
problem-foreign-form = La demande ne provient ni de nos pages ni d’une origine autorisée
problem-home = Aller à votre page d’accueil

## Mails

mail-sign-up-subject = Confirmez votre adresse pour { $brand }
mail-sign-up-heading = Confirmez votre adresse
mail-sign-up-lead = Choisissez un mot de passe pour terminer la création de votre compte { $brand }.
mail-sign-up-button = Choisir un mot de passe
mail-sign-up-hint = Le lien fonctionne une fois, dans les 24 heures. Si vous n’avez rien demandé, ne faites rien : aucun compte n’est créé.
mail-registered-subject = Vous avez déjà un compte { $brand }
mail-registered-heading = Vous avez déjà un compte
mail-registered-lead = Quelqu’un a tenté de s’inscrire à { $brand } avec cette adresse, qui a déjà un compte. Si vous avez oublié son mot de passe, la page de connexion indique quoi faire.
mail-registered-button = Se connecter
mail-registered-hint = Si ce n’était pas vous, ne faites rien : votre compte est inchangé.
mail-reset-subject = Réinitialisez votre mot de passe { $brand }
mail-reset-heading = Réinitialisez votre mot de passe
mail-reset-lead = Quelqu’un a demandé à réinitialiser le mot de passe de votre compte { $brand }, { $account }.
mail-reset-button = Choisir un nouveau mot de passe
mail-reset-hint = Le lien fonctionne une fois, dans les 15 minutes. Si vous ne l’avez pas demandé, ne faites rien : votre mot de passe reste inchangé.
mail-invitation-subject = Votre compte { $brand } est prêt
mail-invitation-heading = Bienvenue, { $name }
mail-invitation-lead = Un compte { $brand } a été créé pour vous. Vous vous y connectez en tant que { $account }.
mail-invitation-button = Configurer votre compte
mail-invitation-hint = Le lien fonctionne une fois, dans les 7 jours. Quiconque le détient peut prendre le compte : ne transférez pas ce message.
mail-emergency-subject = Accès d’urgence dans { $brand } : { $role }
mail-emergency-heading = Un accès d’urgence a été pris
mail-emergency-lead = { $name } ({ $account }) a pris le rôle { $role } le { $time }. Il prend fin de lui-même le { $until }.
mail-emergency-reason = Son motif : { $reason }
mail-emergency-button = Le contrôler
mail-emergency-hint = Si cela n’aurait pas dû se produire, mettez-y fin maintenant sur cette page.
mail-changed-subject = Votre compte { $brand } a été modifié
mail-changed-heading = Votre compte a été modifié
mail-changed-lead = Ce message concerne votre compte { $brand }, { $account }.
mail-changed-when = Cela s’est produit le { $time }. Si c’était vous, ou si vous l’avez demandé, vous n’avez rien d’autre à faire.
mail-changed-hint = Sinon, quelqu’un d’autre peut peut-être utiliser votre compte. Prévenez aussitôt votre administrateur.
change-password-set = Votre mot de passe a été modifié.
change-password-removed = Votre mot de passe a été supprimé et ne fonctionne plus.
change-address = Votre adresse e-mail a été modifiée et n’est plus celle-ci.
change-codes-on = La vérification en deux étapes par code a été activée.
change-app-replaced = Votre application d’authentification a été remplacée.
change-codes-off = La vérification en deux étapes par code a été désactivée.
change-code-delivery = La façon dont vous recevez vos codes a été modifiée.
change-recovery-codes = Vos codes de récupération ont été remplacés par de nouveaux.
change-passkey-added = Une clé d’accès a été ajoutée.
change-passkey-removed = Une clé d’accès a été supprimée.
change-provider-linked = Un compte d’un autre service a été associé et permet désormais de se connecter en votre nom.
change-provider-unlinked = Un compte d’un autre service a été dissocié et ne permet plus de se connecter en votre nom.

## Why the server cannot answer just now.

unavailable-directory = L’annuaire qui vérifie votre mot de passe est injoignable
unavailable-hashing = Trop de mots de passe sont en cours de vérification
unavailable-database = La base de données est occupée
unavailable-disk-full = Le disque du serveur est plein
unavailable-file = Le fichier de données ne peut être ni lu ni écrit
unavailable-write = Le fichier de données ne peut pas être écrit ; le disque est peut-être plein
unavailable-batch = Le fichier de données n’a pas pu être écrit
unavailable-searches = Trop de recherches sont en cours
unavailable-query = La base de données ne peut pas exécuter la requête
unavailable-policy-query = La base de données ne peut pas exécuter la requête d’une règle d’accès
unavailable-issuer-keys = Les clés de l’émetteur ne peuvent pas être récupérées
unavailable-directory-changed = Les réglages de l’annuaire ont changé pendant sa lecture

## Sentences of the audit trail, the log and the API that a page may repeat. Wardkey knows each by its English.

known-wrong-password = Mot de passe incorrect
known-wrong-code = Code incorrect
known-wrong-passkey = Clé d’accès incorrecte
known-unknown-passkey = Clé d’accès inconnue
known-passkey-replayed = Demande de clé d’accès réutilisée
known-passkey-copied = Le compteur de la clé d’accès a reculé
known-key-alone = Clé de sécurité sans mot de passe
known-passkey-required = Une clé d’accès est requise
known-inactive = L’utilisateur est inactif
known-before-start = Avant la date de début du compte
known-after-end = Après la date de fin du compte
known-directory-refused = Refus de l’annuaire
known-not-in-directory = Absent de l’annuaire
known-entry-unstored = L’entrée de l’annuaire ne peut pas être enregistrée
known-last-way-in = Cela vous retirerait votre dernier moyen de connexion. Ajoutez d’abord une autre clé d’accès
known-no-password-added = Aucun mot de passe n’a été ajouté. Recommencez depuis la page de votre compte
known-request-expired = Cette connexion a attendu trop longtemps. Retournez dans l’application et recommencez
known-client-unknown = Le client est inconnu ou inactif
known-no-redirect = Le client n’a pas de redirect_uri pour ce flux
known-wrong-redirect = La redirect_uri n’est pas enregistrée pour ce client
known-wrong-logout-redirect = post_logout_redirect_uri n’est pas enregistrée pour le client désigné par client_id ou id_token_hint
known-no-picker = Il n’y a aucun patient à choisir pour cette application
known-gate-forged = Cette demande provient d’un autre site
known-gate-roles = Les noms de vos rôles dépassent les 8 000 octets envoyés à une application
