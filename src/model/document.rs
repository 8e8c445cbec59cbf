//! model/document
