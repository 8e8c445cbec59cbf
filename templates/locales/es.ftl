### Spanish. These texts were translated by a machine, and no person has reviewed them.
### en.ftl has the originals, with notes for translators.

## The language

language-name = Español
language-switch = Idioma
sentence = { $text }.
technical = Detalle técnico: { $detail }
list-comma = { ", " }
list-and = { " y " }
list-or = { " o " }

## Dates and durations

date = { $day } { $month } { $year }
date-time = { $date }, { $hour }:{ $minute } { $zone }
date-month =
    { $number ->
        [1] ene
        [2] feb
        [3] mar
        [4] abr
        [5] may
        [6] jun
        [7] jul
        [8] ago
        [9] sept
        [10] oct
        [11] nov
       *[12] dic
    }
duration-seconds =
    { $count ->
        [one] { $count } segundo
       *[other] { $count } segundos
    }
duration-minutes =
    { $count ->
        [one] { $count } minuto
       *[other] { $count } minutos
    }
duration-hours =
    { $count ->
        [one] { $count } hora
       *[other] { $count } horas
    }
duration-days =
    { $count ->
        [one] { $count } día
       *[other] { $count } días
    }
wait-seconds =
    { $count ->
        [one] un segundo
       *[other] { $count } segundos
    }
wait-minutes =
    { $count ->
        [one] un minuto
       *[other] { $count } minutos
    }

## Words that several pages share

add = Añadir
another-account = Usar otra cuenta
back-to-login = Volver al inicio de sesión
cancel = Cancelar
continue = Continuar
email = Correo electrónico
for-account = Para { $account }.
manage = Gestionar
name = Nombre
or = o
password = Contraseña
password-show = Mostrar
password-hide = Ocultar
remove = Eliminar
set-up = Configurar
sign-in = Iniciar sesión
sign-in-again = Volver a iniciar sesión
sign-out = Cerrar sesión
signed-in = Sesión iniciada
signed-in-as = Sesión iniciada como { $account }.
you-are-signed-in = Ha iniciado sesión como { $account }.
your-account = Su cuenta

## Signing in and out

login-username = Usuario o correo electrónico
login-shared = Este es un equipo compartido
login-shared-hint = La sesión termina al cerrar el navegador o tras un rato sin actividad.
login-on-shared = en un equipo compartido
login-other-ways = Otras formas de iniciar sesión
login-with-provider = Iniciar sesión con { $provider }
login-with-passkey = Entrar con una llave de acceso
login-forgot = ¿Ha olvidado su contraseña?
login-forgot-ask = ¿Ha olvidado su contraseña? Consulte a un administrador.
login-new-here = ¿Es su primera vez?
login-no-name = Escriba su usuario o su correo electrónico
login-no-password = Escriba su contraseña
login-wrong = El usuario o la contraseña son incorrectos
login-too-long = Una contraseña puede tener como máximo { $most } bytes
login-throttled = Demasiados intentos fallidos. Vuelva a intentarlo dentro de { $wait }
login-inactive = Esta cuenta está inactiva. Consulte a un administrador
login-not-started = Aún no ha llegado la fecha de inicio de esta cuenta. Consulte a un administrador
login-ended = La fecha de fin de esta cuenta ya ha pasado. Consulte a un administrador
login-only-passkey = Esta cuenta solo inicia sesión con una llave de acceso. Si no tiene ninguna, pida a un administrador un enlace para añadirla
login-expired = Este inicio de sesión ha caducado. Empiece de nuevo
logout-title = ¿Cerrar sesión?
logout-by-app = { $app } le pide que cierre la sesión.
logout-anyway = Puede cerrar la sesión de todos modos, pero no volverá a la aplicación.
logout-stay = Mantener la sesión
home-hello = Hola, { $name }
home-apps = Sus aplicaciones
home-places = Adónde ir
home-console = Abrir la consola

## Passwords that a directory keeps

directory-help-windows = Cámbiela en Windows con Ctrl+Alt+Supr o consulte al servicio de informática
directory-help = Pida al servicio de informática que la cambie
directory-keeps = La contraseña se guarda en { $directory }. { $help }
directory-no-reset = Si su contraseña es la de { $directory }, no podemos restablecerla. { $help }
directory-must-change = Primero debe cambiar su contraseña de { $directory }. { $help }
directory-disabled = Su cuenta de { $directory } está desactivada o ha caducado
directory-restricted = { $directory } no le permite iniciar sesión a esta hora o desde aquí
directory-gone = Usted ya no figura en su directorio, o este está desactivado aquí. Consulte a un administrador
directory-unstored = Su cuenta no se puede crear aquí. Consulte a un administrador

## Signing up, and links that come by mail

sign-up-title = Crear una cuenta
sign-up-lead = Le enviaremos un enlace para confirmar su dirección y elegir una contraseña.
sign-up-sent = Le hemos enviado un correo con el siguiente paso. Su enlace es válido durante 24 horas.
sign-up-off = Aquí no puede crear una cuenta. Consulte a un administrador
sign-up-no-name = Escriba su nombre
sign-up-bad-name = Use como máximo { $most } caracteres normales
sign-up-domain = Esta dirección no puede registrarse. Use una que termine en { $endings }
reset-title = Restablezca su contraseña
reset-lead = Le enviaremos un enlace para elegir una nueva.
reset-sent = Si esa dirección tiene una cuenta con contraseña, recibirá un enlace. Es válido durante 15 minutos.
reset-off = Aquí no se pueden restablecer contraseñas por correo. Consulte a un administrador
reset-late = Han pasado más de diez minutos desde su código. Escriba uno nuevo
reset-barred = Por ahora esta cuenta no puede iniciar sesión, porque está desactivada o fuera de su periodo de validez. Puede elegir una contraseña ahora y usarla cuando la cuenta esté activa. Consulte a un administrador
link-send = Enviar el enlace
link-sent = Revise su correo
link-sent-hint = ¿No llega nada tras unos minutos? Mire en la carpeta de correo no deseado o consulte a un administrador.
link-no-address = Escriba una dirección de correo, como nombre@clinica.example
link-dead = Este enlace no se puede usar
link-invalid = Este enlace no es válido. Puede que haya caducado, que ya se haya usado o que otro más reciente lo sustituya
link-ask-administrator = Si aún necesita uno, consulte a un administrador.
link-ask-again = Pedir un enlace nuevo
too-often = Se ha solicitado demasiadas veces. Vuelva a intentarlo dentro de { $wait }
ready-title = Su cuenta está lista
ready-password = Su contraseña está guardada.
ready-passkey = Su llave de acceso está guardada.
ready-from = Podrá iniciar sesión como { $account } a partir del { $start }.
ready-codes = Guarde estos códigos de recuperación por si la pierde. No se volverán a mostrar.
ready-login = Ir al inicio de sesión

## Choosing a password

password-choose = Elija una contraseña
password-change-title = Cambie su contraseña
password-signs-out = Al guardarla se cerrarán todas sus sesiones.
password-current = Contraseña actual
password-new = Contraseña nueva
password-confirm = Repita la contraseña
password-shortest = Al menos { $count } caracteres.
password-hint = Unas cuantas palabras sin relación entre sí funcionan bien.
password-insist = Usarla aunque sea fácil de adivinar
password-create-account = Crear la cuenta
password-set = Guardar la contraseña
password-or-passkey = Con una llave de acceso no necesita contraseña. Inicia sesión con su huella, su cara o un PIN, en un teléfono, un equipo o una llave de seguridad que sean suyos.
password-remove-title = Elimine su contraseña
password-wrong = La contraseña es incorrecta
password-wrong-current = La contraseña actual es incorrecta
password-differs = Las dos contraseñas no coinciden
password-unchanged = La contraseña nueva debe ser distinta de la actual
password-too-long = La contraseña debe tener como máximo { $most } bytes
password-too-short = La contraseña debe tener al menos { $count } caracteres
password-empty = La contraseña no puede estar vacía
password-mask = La contraseña no puede constar solo de asteriscos o puntos
password-needs-code = Este usuario tiene un segundo factor, así que primero hay que dar un código
password-no-second-factor = Este usuario no tiene segundo factor
password-only-passkey = Este usuario debe iniciar sesión con una llave de acceso y no puede elegir una contraseña
weak = { $reason }. Tres o cuatro palabras sin relación entre sí forman una buena
weak-own-name = La contraseña es casi igual al nombre o la dirección de la cuenta
weak-clinic-name = La contraseña es casi igual al nombre de esta clínica o de este sitio
weak-common = La contraseña es una contraseña, una palabra o un nombre muy común, o se le parece
weak-pattern = La contraseña es sobre todo una fecha, una repetición o una serie de teclas
weak-short = La contraseña es tan corta que resulta fácil de adivinar

## Giving a second factor

code = Código
code-title = Escriba su código
code-passkey-title = Use su llave de acceso
code-passkey-lead = Confirme su identidad con su llave de acceso o de seguridad.
code-passkey-elsewhere = Sus llaves de acceso se crearon para otra dirección y aquí no funcionan.
code-sent = Le hemos enviado un código. Escriba sus seis cifras.
code-by-message = Escriba las seis cifras del código que se le envía.
code-by-app = Abra su aplicación de autenticación y escriba las seis cifras que muestra.
code-use-recovery = Usar un código de recuperación
code-recovery = Código de recuperación
code-no-phone = ¿No tiene el teléfono? Escriba un código de recuperación.
code-resend = Enviar un código nuevo
code-wrong = El código es incorrecto o ya se ha usado
code-used = Este código ya se ha usado. Espere al siguiente, que llega en menos de 30 segundos
code-unsent = No se ha podido enviar el código. Vuelva a intentarlo o consulte a un administrador
confirm-title = Confirme su identidad
confirm-password = Vuelva a escribir su contraseña antes de { $purpose }.
confirm-sign-in = Vuelva a iniciar sesión antes de { $purpose }.
purpose-emergency = tomar el acceso de emergencia
purpose-password = añadir una contraseña
purpose-passkeys = cambiar sus llaves de acceso
confirm-not-fresh = Ha pasado demasiado tiempo. Vuelva a confirmar su identidad

## Setting up a second factor

factor = Segundo factor
factor-on = Su segundo factor está activado
factor-on-app = Su contraseña solo sirve junto con un código.
factor-on-passkey = Nadie puede entrar en su nombre solo con una contraseña, porque usted tiene una llave de acceso.
factor-renew = Obtener códigos de recuperación nuevos
factor-show-codes = Mostrar los códigos nuevos
factor-move = Pasar a un teléfono nuevo
factor-add-app = Añadir una aplicación de autenticación
factor-required = Su cuenta debe tener un segundo factor, así que no se puede desactivar
factor-turn-off = Desactivar
factor-turn-off-title = Desactive su segundo factor
factor-turn-off-app = Desactive su aplicación de autenticación
factor-add = Añada un segundo factor
factor-add-lead = Con un código de una aplicación de su teléfono, una contraseña robada no basta para entrar en su nombre.
factor-password-hint = Vuelva a escribirla, para que sepamos que es usted.
factor-provider-hint = Usted inicia sesión a través de un proveedor, así que solo se le pedirá un código si un administrador lo exige.
factor-sign-in-hint = Primero vuelva a iniciar sesión, para que sepamos que es usted.
enrol-title = Configure su segundo factor
enrol-forced = Su cuenta necesita uno para poder continuar.
enrol-lead = Escanee esto con una aplicación de autenticación y escriba el código que muestre.
enrol-replacement = Su teléfono anterior funciona hasta que lo haya hecho.
enrol-qr = Código QR de su clave
enrol-key = ¿No puede escanearlo? { $link } o escriba esta clave:
enrol-open = Ábralo en una aplicación
enrol-turn-on = Activar
recovery-title = Guarde sus códigos de recuperación
recovery-replaced = Sus códigos anteriores ya no funcionan.
recovery-lead = Si pierde su teléfono o su llave de acceso, cada uno de estos sirve una vez como segundo paso.
recovery-for = Para { $account } en { $brand }
recovery-codes = Códigos de recuperación
recovery-hint = Imprímalos o guárdelos en un gestor de contraseñas. No se volverán a mostrar.
recovery-saved = Ya los he guardado
recovery-left =
    { $count ->
        [0] No tiene códigos de recuperación.
        [one] Queda un código de recuperación.
       *[other] Quedan { $count } códigos de recuperación.
    }

## Passkeys

passkeys = Llaves de acceso
passkeys-title = Sus llaves de acceso
passkeys-lead = Con una llave de acceso inicia sesión con su huella, su cara o un PIN. Guárdela en un teléfono, un equipo o una llave de seguridad que sean suyos.
passkeys-not-here = No se pueden añadir llaves de acceso en la dirección de este servidor.
passkey-add = Añadir una llave de acceso
passkey-use = Usar una llave de acceso
passkey-instead = Prefiero una llave de acceso
passkey-create = Crear una llave de acceso
passkey-first-title = Cree su llave de acceso
passkey-first-lead = Iniciará sesión con su huella, su cara o un PIN, sin contraseña. Use un teléfono, un equipo o una llave de seguridad que sean suyos.
passkey-name = Nombre de la nueva llave de acceso
passkey-name-hint = Opcional; por ejemplo, «Teléfono del trabajo».
passkey-unnamed = Llave de acceso
passkey-added = Añadida el { $time }
passkey-last-used = Último uso: { $time }
passkey-unused = Aún sin usar
passkey-only-at = Solo funciona en { $host }
passkey-second-step = Solo como segundo paso
passkey-rename = Cambiar el nombre
passkey-new-name = Nombre nuevo para { $name }
passkey-save-name = Guardar el nombre
passkey-no-script = Este navegador no admite llaves de acceso o tiene JavaScript desactivado.
passkey-held = Este dispositivo ya tiene una de sus llaves de acceso.
passkey-cancelled = No se ha usado ninguna llave de acceso. Puede volver a intentarlo.
passkey-unavailable = No se pueden usar llaves de acceso en la dirección de este servidor. Consulte a un administrador
passkey-stale = Esta página ha estado abierta demasiado tiempo o ya se ha usado. Vuelva a intentarlo
passkey-unknown = Esta llave de acceso no pertenece a ninguna cuenta de aquí. Puede que se haya eliminado
passkey-invalid = No se ha podido verificar esta llave de acceso
passkey-copied = Puede que esta llave de acceso se haya copiado, por lo que se rechaza. Consulte a un administrador
passkey-password-first = Esta llave de seguridad es solo su segundo paso. Inicie sesión primero con su contraseña
passkey-too-weak = Este dispositivo no basta para iniciar sesión. Use uno que pida un PIN, una huella o su cara
passkey-duplicate = Esta llave de acceso ya se ha añadido
passkey-too-many = Una cuenta puede tener { $most } llaves de acceso. Elimine una primero
passkey-bad-name = Dé a la llave de acceso un nombre de { $most } caracteres normales como máximo
passkey-gone = Esa llave de acceso no existe. Puede que ya se haya eliminado

## The account page

account-username = Usuario
account-roles = Funciones
account-id = Identificador
account-signing-in = Inicio de sesión
account-password-hint = Al cambiarla se cerrarán todas sus sesiones.
account-password-optional = Con su llave de acceso no la necesita, así que también puede { $link }, con el mismo efecto.
account-password-remove = eliminar su contraseña
account-no-password = No tiene ninguna.
account-no-password-provider = No tiene ninguna, porque inicia sesión a través de un proveedor.
account-change = Cambiar
account-change-password = Cambiar la contraseña
account-add-password = Añadir una contraseña
account-passkeys-hint = Inicie sesión con su huella, su cara o un PIN, sin escribir nada.
account-manage-passkeys = Gestionar las llaves de acceso
account-factor-on = Activado
account-factor-hint = Un código de su teléfono le protege si le roban la contraseña.
account-manage-factor = Gestionar el segundo factor
account-set-up-factor = Configurar el segundo factor
account-sessions = Sesiones
account-sign-out-everywhere = Cerrar todas las sesiones
account-this-browser = Este navegador
account-a-browser = Un navegador
account-device = { $browser } en { $system }
account-end-session = Finalizar la sesión
account-end-warning = Al finalizar esta sesión también se cierra la de este navegador.
account-more-sessions = Estas son las más recientes. Al cerrar todas las sesiones terminan también las anteriores.
account-apps = Aplicaciones que ha autorizado
account-no-apps = No ha dado acceso a ninguna aplicación.
account-an-app = Una aplicación
account-revoke = Revocar
account-sign-ins = Inicios de sesión recientes
account-no-sign-ins = No se ha registrado ninguno.

## What has just been done

notice-password-set = Su contraseña está guardada. Ya puede iniciar sesión con ella
notice-password-set-barred = Su contraseña está guardada, pero por ahora su cuenta no puede iniciar sesión. Consulte a un administrador
notice-weak-password-set = Su contraseña está guardada, pero es fácil de adivinar. Elija una mejor en la página de su cuenta, por ejemplo tres o cuatro palabras sin relación entre sí
notice-password-removed = Su contraseña se ha eliminado. Inicie sesión con su llave de acceso
notice-signed-out = Ha cerrado la sesión
notice-session-ended = Esa sesión ha finalizado
notice-provider-linked = El proveedor está vinculado. A partir de ahora puede iniciar sesión con él
notice-provider-unlinked = El proveedor se ha desvinculado
notice-revoked = La aplicación ya no tiene acceso
notice-emergency-taken = Ya tiene acceso de emergencia. Puede que deba volver a iniciar sesión en las aplicaciones abiertas
notice-emergency-ended = Su acceso de emergencia ha finalizado
notice-passkey-added = La llave de acceso se ha añadido
notice-passkey-renamed = La llave de acceso ha cambiado de nombre
notice-passkey-removed = La llave de acceso se ha eliminado. Si ha perdido el dispositivo, cierre también todas las sesiones
notice-factor-off = Su segundo factor está desactivado

## Emergency access

emergency = Acceso de emergencia
emergency-title = Tomar el acceso de emergencia
emergency-lead = Empieza de inmediato y termina por sí solo. Su nombre y su motivo se envían a quienes lo revisan.
emergency-role = Función
emergency-offer = { $role }, durante { $duration }
emergency-reason = Motivo
emergency-reason-hint = Explique qué ha ocurrido. No nombre a ningún paciente.
emergency-take-now = Tomarlo ahora
emergency-take = Tomar
emergency-hint = Puede tomarlo por poco tiempo. Otras personas reciben un aviso y lo revisan.
emergency-in-force = En vigor
emergency-until = Hasta el { $time }
emergency-give-back = Devolverlo
emergency-no-reason = Escriba por qué lo necesita, en { $most } caracteres como máximo
emergency-not-offered = No puede tomar esta función. Puede que ya la tenga
emergency-needs-factor = Esta función exige un inicio de sesión más seguro. Configure un segundo factor e inicie sesión con él

## Identity providers

providers = Proveedores vinculados
provider-linked = Vinculado
provider-link-hint = Vincule la cuenta que tiene allí para iniciar sesión con ella.
provider-last-hint = Es su única forma de iniciar sesión, así que sigue vinculado.
provider-linked-hint = Puede iniciar sesión con la cuenta que tiene allí.
provider-link = Vincular
provider-unlink = Desvincular
provider-link-title = Vincular { $provider }
provider-unlink-title = Desvincular { $provider }
provider-link-lead = Inicie sesión una vez en { $provider }. A partir de entonces, esa cuenta abrirá también esta
provider-unlink-lead = Su cuenta de { $provider } dejará de abrir esta, y perderá las funciones que le daba
provider-match-title = Ya tiene una cuenta aquí
provider-match-lead = Vincule { $login } de { $provider } con su cuenta { $account }, y a partir de ahora entrará en ella con { $provider }
provider-match-confirm = Vincular y continuar
provider-prove = Primero inicie sesión en esta cuenta, para demostrar que es suya.
provider-prove-password = Primero inicie sesión en esta cuenta con su contraseña, para demostrar que es suya.
provider-prove-either = Primero inicie sesión en esta cuenta con una llave de acceso o con su contraseña, para demostrar que es suya.
provider-unchanged = No se ha cambiado nada
provider-back = Volver a su cuenta
provider-failed = No se ha podido iniciar sesión con { $provider }
provider-continue-as = Continuar como { $name }
provider-again = Volver a intentarlo
provider-unknown = Ese proveedor de identidad no existe o está desactivado
provider-misconfigured = Esta forma de iniciar sesión no está del todo configurada ({ $detail }). Consulte a un administrador
provider-too-long = La solicitud de la aplicación es demasiado larga para llevarla al proveedor
provider-stale = Este inicio de sesión ha caducado, ya se ha usado o empezó en otro navegador
provider-denied = El inicio de sesión se ha cancelado, o el proveedor no lo ha permitido
provider-refused = El proveedor ha rechazado la solicitud ({ $detail })
provider-untrusted = La respuesta del proveedor no es de confianza ({ $detail })
provider-slow = El proveedor no ha respondido a tiempo
provider-unreachable = No se ha podido contactar con el proveedor
provider-status = El proveedor ha respondido con el estado { $status }
provider-too-large = La respuesta del proveedor es demasiado grande
provider-unexpected = La respuesta del proveedor no es la esperada ({ $detail })
provider-not-member = La cuenta que tiene allí no pertenece a una organización que pueda iniciar sesión aquí
provider-email-taken = Otra cuenta de aquí tiene su dirección de correo. Inicie sesión en ella o consulte a un administrador
provider-ambiguous = Aquí hay varias cuentas vinculadas a usted. Consulte a un administrador
provider-several-match = Aquí hay varias cuentas que podrían ser suyas, así que no se ha vinculado ninguna. Consulte a un administrador
provider-unlinkable = La cuenta de aquí que coincide con la suya no se puede vincular de este modo: { $reason }
unlinkable-administrator = es de un administrador. Inicie sesión en ella de otra forma
unlinkable-passkey = solo inicia sesión con una llave de acceso
unlinkable-inactive = está inactiva o fuera de su periodo de validez. Consulte a un administrador
unlinkable-taken = está vinculada allí a otra persona. Consulte a un administrador
provider-linked-elsewhere = La cuenta que tiene allí ya está vinculada a otra cuenta de aquí. Consulte a un administrador
provider-unproved = Primero confirme su identidad
provider-last-way-in = Es su única forma de iniciar sesión, así que no se puede desvincular
provider-overtaken = Su cuenta se estaba modificando en ese mismo momento. Vuelva a intentarlo

## Apps

consent-title = ¿Autorizar a { $app }?
consent-heading = { $app } solicita acceso
consent-legend = Si lo permite, la aplicación podrá
consent-takes-along =
    { $count ->
        [0] Sin esto, la aplicación tampoco obtiene «{ $scope }».
        [one] Sin esto, la aplicación tampoco obtiene «{ $scope }», ni otro permiso que lo incluiría.
       *[other] Sin esto, la aplicación tampoco obtiene «{ $scope }», ni otros { $count } permisos que lo incluirían.
    }
consent-required = Obligatorio
consent-everything = Ver toda su ficha de usuario
consent-everything-hint = Su nombre, sus datos de contacto, sus funciones y todo lo demás que contiene su cuenta, pero no su contraseña ni su segundo factor.
consent-allow = Permitir
consent-deny = Denegar
consent-hint = Al denegar también se retira todo lo que haya permitido antes a esta aplicación. En ambos casos volverá a { $destination }.
app-back = Volver a la aplicación
app-refused = No puede abrir { $app }
app-refused-lead = Su cuenta no tiene ninguna función con acceso a { $app }. Si lo necesita para su trabajo, consulte a su responsable o a quien gestione su cuenta de { $brand }.
app-see-yours = Ver sus aplicaciones
app-misconfigured = La aplicación que le ha traído aquí no está bien configurada. { $cause }
app-too-large = La solicitud de la aplicación supera los { $most } bytes
gate-off = Esta aplicación está desactivada
gate-cookies = Para iniciar sesión hacen falta cookies. Permítalas en este sitio y vuelva a intentarlo
gate-address = La dirección de esta aplicación es { $address }

## What an app asks for. Each line completes "If you allow it, the app can".

scope-openid = Confirmar quién es usted
scope-profile = Ver su nombre y su perfil
scope-email = Ver su dirección de correo
scope-phone = Ver su número de teléfono
scope-address = Ver su dirección postal
scope-groups = Ver los grupos a los que pertenece
scope-fhir-user = Saber qué historia clínica le corresponde
scope-launch = Saber qué estaba abierto al iniciar la aplicación
scope-launch-patient = Saber qué paciente está seleccionado
scope-launch-encounter = Saber qué visita está seleccionada
scope-launch-other = Saber qué otros registros están seleccionados
scope-offline = Conservar el acceso cuando usted salga de la aplicación
scope-online = Conservar el acceso mientras dure su sesión
scope-of-patient = { $verbs } { $records } del paciente seleccionado
scope-of-user = { $verbs } { $records }, hasta donde usted tenga acceso
scope-of-system = { $verbs } { $records } del servidor
scope-where = { $access }, cuando { $filters }
scope-filter = { $name } sea { $value }
scope-create = crear
scope-read = leer
scope-update = modificar
scope-delete = eliminar
scope-search = buscar
scope-all-records = todos los registros
scope-records =
    { $type ->
        [AllergyIntolerance] las alergias e intolerancias
        [Appointment] las citas
        [CarePlan] los planes de cuidados
        [CareTeam] los equipos asistenciales
        [Communication] los mensajes
        [Condition] los diagnósticos
        [Consent] los consentimientos
        [Coverage] los datos del seguro
        [Device] los dispositivos médicos
        [DiagnosticReport] los informes diagnósticos
        [DocumentReference] los documentos
        [Encounter] las visitas
        [Goal] los objetivos de tratamiento
        [Immunization] las vacunas
        [Medication] los medicamentos
        [MedicationRequest] las recetas
        [MedicationStatement] las tomas de medicamentos
        [Observation] las mediciones y los resultados
        [Organization] los datos de organizaciones
        [Patient] los datos personales
        [Practitioner] los datos de profesionales
        [Procedure] los procedimientos
        [Questionnaire] los cuestionarios
        [QuestionnaireResponse] las respuestas a cuestionarios
        [ServiceRequest] las peticiones de pruebas y servicios
        [Task] las tareas
       *[other] los registros de tipo { $type }
    }

## The patient picker

picker-title = Elija un paciente
picker-heading = Elija un paciente para { $app }
picker-birth-date = Fecha de nacimiento
picker-number = Número de paciente
picker-search = Buscar
picker-forbidden = Su cuenta no puede buscar pacientes. Si lo necesita para su trabajo, consulte a quien gestione su cuenta de { $brand }.
picker-none = No se ha encontrado ningún paciente.
picker-found = Pacientes encontrados
picker-more = Hay más. Acote la búsqueda para encontrarlos.
picker-without = Continuar sin paciente
picker-born = Nacimiento: { $date }
picker-numbered = N.º { $number }
picker-no-name = Sin nombre
picker-unknown = Ese paciente no existe
picker-failed = El servidor FHIR no ha podido responder a esta búsqueda

## Forms that are sent twice, or too late

repeat-title = Esto ya se ha hecho
repeat-lead = Este formulario ya se había enviado, y no se ha repetido nada.
repeat-hint = Las claves, los códigos, los enlaces y los secretos solo se muestran una vez. Si aún necesita uno, empiece de nuevo para obtener otro.
repeat-other-title = Otra persona ha iniciado sesión
repeat-other-lead = Esa página se mostró a un usuario distinto del que tiene ahora la sesión, así que no se ha hecho nada.
repeat-other-consent = La aplicación que solicita acceso no ha recibido nada. Para responderle, vuelva a iniciar sesión.
repeat-old-title = Esta página es demasiado antigua
repeat-old-lead = Ha estado abierta demasiado tiempo, así que no se ha hecho nada. Empiece de nuevo.
repeat-continue = Continuar con esta cuenta
repeat-running = Este formulario aún se está procesando. Recargue la página dentro de un momento

## When something goes wrong

problem-title = No ha funcionado
problem-forbidden-title = No puede hacer esto
problem-forbidden = Su cuenta no tiene permiso para hacer esto. Consulte a un administrador
problem-not-found-title = Página no encontrada
problem-not-found = No hay ninguna página en esta dirección. Si ha seguido un enlace, puede que sea antiguo o esté incompleto
problem-ours-title = Algo ha fallado por nuestra parte
problem-failed = El servidor ha fallado; la causa consta en su registro
problem-unavailable = { $reason }. Vuelva a intentarlo en breve
problem-foreign-form = La solicitud no procede de nuestras páginas ni de un origen permitido
problem-home = Ir a su página de inicio

## Mails

mail-sign-up-subject = Confirme su dirección para { $brand }
mail-sign-up-heading = Confirme su dirección
mail-sign-up-lead = Elija una contraseña para terminar de crear su cuenta de { $brand }.
mail-sign-up-button = Elegir una contraseña
mail-sign-up-hint = El enlace sirve una sola vez, en un plazo de 24 horas. Si usted no se ha registrado, no haga nada: no se creará ninguna cuenta.
mail-registered-subject = Ya tiene una cuenta de { $brand }
mail-registered-heading = Ya tiene una cuenta
mail-registered-lead = Alguien ha intentado registrarse en { $brand } con esta dirección, que ya tiene una cuenta. Si ha olvidado la contraseña, la página de inicio de sesión le indica qué hacer.
mail-registered-button = Iniciar sesión
mail-registered-hint = Si no ha sido usted, no haga nada: su cuenta no ha cambiado.
mail-reset-subject = Restablezca su contraseña de { $brand }
mail-reset-heading = Restablezca su contraseña
mail-reset-lead = Alguien ha pedido restablecer la contraseña de su cuenta de { $brand }, { $account }.
mail-reset-button = Elegir una contraseña nueva
mail-reset-hint = El enlace sirve una sola vez, en un plazo de 15 minutos. Si usted no lo ha pedido, no haga nada: su contraseña no cambia.
mail-invitation-subject = Su cuenta de { $brand } está lista
mail-invitation-heading = Le damos la bienvenida, { $name }
mail-invitation-lead = Se ha creado una cuenta de { $brand } para usted. Iniciará sesión como { $account }.
mail-invitation-button = Configurar su cuenta
mail-invitation-hint = El enlace sirve una sola vez, en un plazo de 7 días. Quien lo tenga puede quedarse con la cuenta, así que no reenvíe este correo.
mail-emergency-subject = Acceso de emergencia en { $brand }: { $role }
mail-emergency-heading = Se ha tomado un acceso de emergencia
mail-emergency-lead = { $name } ({ $account }) tomó la función { $role } el { $time }. Termina por sí sola el { $until }.
mail-emergency-reason = Su motivo: { $reason }
mail-emergency-button = Revisarlo
mail-emergency-hint = Si esto no debería haber ocurrido, finalícelo ahora en esa página.
mail-changed-subject = Su cuenta de { $brand } ha cambiado
mail-changed-heading = Su cuenta ha cambiado
mail-changed-lead = Este aviso se refiere a su cuenta de { $brand }, { $account }.
mail-changed-when = Ocurrió el { $time }. Si fue usted, o si lo pidió, no tiene que hacer nada más.
mail-changed-hint = Si no es así, puede que otra persona tenga acceso a su cuenta. Avise de inmediato a su administrador.
change-password-set = Se ha cambiado su contraseña.
change-password-removed = Su contraseña se ha eliminado y ya no funciona.
change-address = Su dirección de correo ha cambiado y ya no es esta.
change-codes-on = Se ha activado la verificación en dos pasos con códigos.
change-app-replaced = Se ha sustituido su aplicación de autenticación.
change-codes-off = Se ha desactivado la verificación en dos pasos con códigos.
change-code-delivery = Ha cambiado la forma en que recibe sus códigos.
change-recovery-codes = Sus códigos de recuperación se han sustituido por otros nuevos.
change-passkey-added = Se ha añadido una llave de acceso.
change-passkey-removed = Se ha eliminado una llave de acceso.
change-provider-linked = Se ha vinculado una cuenta de otro servicio, que ahora inicia sesión en su nombre.
change-provider-unlinked = Se ha desvinculado una cuenta de otro servicio, que ya no inicia sesión en su nombre.

## Why the server cannot answer just now.

unavailable-directory = No se puede contactar con el directorio que comprueba su contraseña
unavailable-hashing = Se están comprobando demasiadas contraseñas a la vez
unavailable-database = La base de datos está ocupada
unavailable-disk-full = El disco del servidor está lleno
unavailable-file = No se puede leer ni escribir el archivo de datos
unavailable-write = No se puede escribir el archivo de datos; puede que el disco esté lleno
unavailable-batch = No se ha podido escribir el archivo de datos
unavailable-searches = Hay demasiadas búsquedas en curso a la vez
unavailable-query = La base de datos no puede ejecutar la consulta
unavailable-policy-query = La base de datos no puede ejecutar la consulta de una regla de acceso
unavailable-issuer-keys = No se pueden obtener las claves del emisor
unavailable-directory-changed = La configuración del directorio ha cambiado durante su lectura

## Sentences of the audit trail, the log and the API that a page may repeat. Wardkey knows each by its English.

known-wrong-password = Contraseña incorrecta
known-wrong-code = Código incorrecto
known-wrong-passkey = Llave de acceso incorrecta
known-unknown-passkey = Llave de acceso desconocida
known-passkey-replayed = Solicitud de llave de acceso repetida
known-passkey-copied = El contador de la llave de acceso ha retrocedido
known-key-alone = Llave de seguridad sin contraseña
known-passkey-required = Se requiere una llave de acceso
known-inactive = El usuario está inactivo
known-before-start = Antes de la fecha de inicio de la cuenta
known-after-end = Después de la fecha de fin de la cuenta
known-directory-refused = Rechazado por el directorio
known-not-in-directory = No figura en el directorio
known-entry-unstored = No se puede guardar la entrada del directorio
known-last-way-in = Así perdería su última forma de iniciar sesión. Añada primero otra llave de acceso
known-no-password-added = No se ha añadido ninguna contraseña. Empiece de nuevo desde la página de su cuenta
known-request-expired = Este inicio de sesión ha esperado demasiado. Vuelva a la aplicación y empiece de nuevo
known-client-unknown = El cliente es desconocido o está inactivo
known-no-redirect = El cliente no tiene redirect_uri para este flujo
known-wrong-redirect = La redirect_uri no está registrada para este cliente
known-wrong-logout-redirect = post_logout_redirect_uri no está registrada para el cliente que indica client_id o id_token_hint
known-no-picker = No hay ningún paciente que elegir para esta aplicación
known-gate-forged = Esta solicitud procede de otro sitio
known-gate-roles = Los nombres de sus funciones ocupan más de los 8000 bytes que se envían a una aplicación
