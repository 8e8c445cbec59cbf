//! What a user is shown of their own account.
