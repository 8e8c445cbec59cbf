// Posts the answer to the app at once. Without scripts, the user presses the button.
document.forms[0].submit();
