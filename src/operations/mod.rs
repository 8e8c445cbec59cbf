//! What an operator does, whether from the command line or the console.

pub mod administer;
pub mod backup;
pub mod doctor;
pub mod export;
pub mod import;
pub mod new_client;
pub mod retention;
pub mod review;
pub mod sealed_list;
pub mod sealing;
pub mod serving;
pub mod spreadsheet;
pub mod unsent;
