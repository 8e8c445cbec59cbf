fn main() -> std::process::ExitCode {
    wardkey::run()
}
