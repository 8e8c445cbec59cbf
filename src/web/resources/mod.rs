//! The routes that read and write resources.

pub mod crud;

use super::route::Route;

pub const TABLES: &[&[Route]] = &[crud::ROUTES];
