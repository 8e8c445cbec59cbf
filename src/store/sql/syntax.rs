//! Text to syntax tree: one `SELECT`, of bounded size and depth, with its placeholders numbered.

use sqlparser::ast::{self, Statement};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use super::error::{Result, SqlError, invalid, over_limit, unsupported};

pub const MAX_DEPTH: usize = 64;
const MAX_BYTES: usize = 256 << 10;
/// Also bounds the depth of an operator chain, which the parser builds in a loop but drops by recursion.
const MAX_TOKENS: usize = 8_000;
const OPERATOR_CHARACTERS: &str = "+-*/<>=~!@#%^&|`?";

pub fn too_deep() -> SqlError {
    over_limit(MAX_DEPTH, "levels of nesting")
}

/// Returns the query and how many parameters it takes.
pub fn parse(text: &str) -> Result<(Box<ast::Query>, usize)> {
    let tokens = tokenize(text)?;
    check_size(&tokens)?;
    check_is_select(&tokens)?;
    let parameter_count = placeholders(&tokens)?.into_iter().max().unwrap_or(0);
    // The parser spends up to three of its levels on one of ours.
    let mut statements = Parser::new(&PostgreSqlDialect {})
        .with_recursion_limit(3 * MAX_DEPTH)
        .with_tokens_with_locations(tokens)
        .parse_statements()
        .map_err(|error| match error {
            ParserError::RecursionLimitExceeded => too_deep(),
            ParserError::ParserError(cause) | ParserError::TokenizerError(cause) => {
                invalid(format!("syntax error: {cause}"))
            }
        })?;
    match (statements.pop(), statements.is_empty()) {
        (Some(Statement::Query(query)), true) => Ok((query, parameter_count)),
        _ => Err(unsupported("more than one statement")),
    }
}

/// How many placeholders the text has outside its strings, quoted names and comments.
pub fn count_placeholders(text: &str) -> Result<usize> {
    Ok(placeholders(&tokenize(text)?)?.len())
}

/// The index, from zero, of the parameter that `$n` stands for.
pub fn parameter_index(placeholder: &str) -> Result<usize> {
    let number = placeholder.strip_prefix('$').and_then(|n| n.parse().ok());
    match number {
        Some(number @ 1..=MAX_TOKENS) => Ok(number - 1),
        _ => Err(unsupported(format!("the placeholder {placeholder}"))),
    }
}

fn placeholders(tokens: &[TokenWithSpan]) -> Result<Vec<usize>> {
    let number = |token: &TokenWithSpan| match &token.token {
        Token::Placeholder(name) => Some(parameter_index(name).map(|index| index + 1)),
        _ => None,
    };
    tokens.iter().filter_map(number).collect()
}

fn lex(text: &str) -> Result<Vec<TokenWithSpan>> {
    Tokenizer::new(&PostgreSqlDialect {}, text)
        .tokenize_with_location()
        .map_err(|error| invalid(format!("syntax error: {error}")))
}

/// The tokens without white space. As in JDBC, `?` is a placeholder even inside `id=?`, and `??`
/// is the operator. Beside `$1` placeholders, `?` is the operator too.
fn tokenize(text: &str) -> Result<Vec<TokenWithSpan>> {
    if text.len() > MAX_BYTES {
        return Err(over_limit(MAX_BYTES, "bytes of SQL"));
    }
    if text.contains('\0') {
        return Err(invalid("the query contains a NUL character"));
    }
    let lexed = lex(text)?;
    let mut numbered = placeholders(&lexed)?.is_empty().then_some(0);
    let mut tokens = Vec::new();
    for run in lexed.chunk_by(|a, b| is_operator(a) && is_operator(b)) {
        match run.first().filter(|first| is_operator(first)) {
            Some(first) => {
                let symbols: String = run.iter().map(ToString::to_string).collect();
                let operators = lex(&separate(&symbols, &mut numbered)?)?.into_iter();
                tokens.extend(operators.map(|each| TokenWithSpan::new(each.token, first.span)));
            }
            None => tokens.extend_from_slice(run),
        }
    }
    tokens.retain(|token| !matches!(token.token, Token::Whitespace(_)));
    Ok(tokens)
}

fn is_operator(token: &TokenWithSpan) -> bool {
    let text = token.to_string();
    !text.is_empty() && text.chars().all(|c| OPERATOR_CHARACTERS.contains(c))
}

/// Puts spaces between the operators and placeholders in a run of symbols.
fn separate(symbols: &str, numbered: &mut Option<usize>) -> Result<String> {
    if symbols.contains("--") || symbols.contains("/*") {
        return Err(unsupported("a comment that touches an operator"));
    }
    let mut spaced = String::new();
    let mut operator = String::new();
    let mut characters = symbols.chars().peekable();
    while let Some(character) = characters.next() {
        let is_placeholder = character == '?' && characters.next_if_eq(&'?').is_none();
        match numbered {
            Some(count) if is_placeholder => {
                *count += 1;
                spaced += &format!("{} ${count} ", detach_signs(&operator));
                operator.clear();
            }
            _ => operator.push(character),
        }
    }
    Ok(spaced + &detach_signs(&operator))
}

/// PostgreSQL manual §4.1.3: `<-1` is `<` and a negative number.
fn detach_signs(operator: &str) -> String {
    if operator.contains(|c| "~!@#%^&|`?".contains(c)) {
        return operator.to_owned();
    }
    let stem = operator.trim_end_matches(['+', '-']);
    let signs = operator.chars().skip(stem.len());
    stem.chars().chain(signs.flat_map(|s| [' ', s])).collect()
}

fn check_size(tokens: &[TokenWithSpan]) -> Result<()> {
    if tokens.len() > MAX_TOKENS {
        return Err(over_limit(MAX_TOKENS, "tokens"));
    }
    let (mut depth, mut brackets, mut joins) = (0_usize, 0, 0);
    for token in tokens {
        match &token.token {
            Token::LParen => depth += 1,
            Token::RParen => depth = depth.saturating_sub(1),
            // `text[][]` and `a JOIN b JOIN c` nest without parentheses, so these are counted.
            Token::LBracket => brackets += 1,
            Token::Word(word) if word.keyword == Keyword::JOIN => joins += 1,
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(too_deep());
        }
    }
    match (brackets > MAX_DEPTH, joins > MAX_DEPTH) {
        (true, _) => Err(over_limit(MAX_DEPTH, "arrays")),
        (_, true) => Err(over_limit(MAX_DEPTH, "joins")),
        _ => Ok(()),
    }
}

/// Keeps the rest of SQL's grammar away from the parser, and names the statement that was sent.
fn check_is_select(tokens: &[TokenWithSpan]) -> Result<()> {
    let ends = |token: &TokenWithSpan| token.token == Token::SemiColon;
    let mut starts = tokens.split(ends).filter_map(<[_]>::first);
    let first = starts.next().ok_or_else(|| invalid("the query is empty"))?;
    let word = first.to_string().to_uppercase();
    if !["SELECT", "WITH", "("].contains(&word.as_str()) {
        return Err(unsupported(format!("only SELECT can run: {word}")));
    }
    match starts.next() {
        Some(_) => Err(unsupported("more than one statement")),
        None => Ok(()),
    }
}

/// The name that an identifier stands for: lower case unless quoted, and cut to 63 bytes.
pub fn name(identifier: &ast::Ident) -> String {
    let mut name = match identifier.quote_style {
        Some(_) => identifier.value.clone(),
        None => identifier.value.to_ascii_lowercase(),
    };
    name.truncate(name.floor_char_boundary(63));
    name
}

/// The name of a table or function, which may be qualified by the one `schema` that holds it.
pub fn object_name(object: &ast::ObjectName, schema: &str) -> Result<String> {
    let parts = object.0.iter().map(|part| part.as_ident().map(name));
    match parts.collect::<Vec<_>>().as_slice() {
        [Some(name)] => Ok(name.clone()),
        [Some(qualifier), Some(name)] if qualifier == schema => Ok(name.clone()),
        _ => Err(unsupported(object)),
    }
}
