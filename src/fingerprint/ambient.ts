// Variables that say how assure was started, and nothing about how a server should behave.
const terminal = `TERM TERM_.* TERMINAL.* TERMINFO.* COLORTERM COLORFGBG COLUMNS LINES TTY GPG_TTY NO_COLOR
  FORCE_COLOR CLICOLOR.* LS_?COLORS LC_TERMINAL.* TMUX.* STY WINDOW WINDOWID ZELLIJ.* ITERM.* KITTY_.* WEZTERM_.*
  ALACRITTY_.* GHOSTTY_.* WARP_.* TILIX_.* VTE_.* KONSOLE_.* GNOME_.* WT_.* WSL_INTEROP VSCODE_.* SSH_.* DISPLAY
  XAUTHORITY XDG_SESSION_.* XDG_ACTIVATION_TOKEN DESKTOP_STARTUP_ID DBUS_.* INVOCATION_ID JOURNAL_STREAM
  SYSTEMD_EXEC_PID __CF.* XPC_.* SECURITYSESSIONID LaunchInstanceID COMMAND_MODE SESSIONNAME`;

const shell = `_.* =.* SHELL SHLVL PWD OLDPWD PATH MANPATH INFOPATH FPATH PS[0-4] PROMPT.* HIST.* BASH.* ZSH.* ZDOTDIR
  USER_ZDOTDIR DIRENV_.* STARSHIP_.* ATUIN_.* P9K_.* POSH_.* PAGER LESS.* EDITOR VISUAL GIT_.* MAKEFLAGS MAKELEVEL MFLAGS`;

const packageManager = `npm_.* INIT_CWD PROJECT_CWD NODE NODE_PATH COLOR PNPM_.* pnpm_.* YARN_.* BERRY_.* BUN_INSTALL
  COREPACK_.* NVM_.* FNM_.* _?VOLTA_.* ASDF_.* MISE_.* TURBO_.* NODE_RUN_.* NODE_COMPILE_CACHE`;

const ciStep = `GITHUB_(?:ACTION.*|ENV|OUTPUT|PATH|STATE|STEP_SUMMARY|JOB|RUN_.*) ACTIONS_.* RUNNER_.* CI_.* BUILDKITE_.*
  CIRCLE_.* BUILD_(?:ID|NUMBER|TAG|URL) STAGE_NAME JENKINS_.* SYSTEM_TASK.*`;

const names = [terminal, shell, packageManager, ciStep, 'ASSURE_.*'].join(' ').split(/\s+/);
const ambient = new RegExp(`^(?:${names.join('|')})$`, process.platform === 'win32' ? 'i' : '');

/** Whether it only describes the terminal, the shell, the package manager, the CI step or assure itself. */
export function isAmbient(name: string): boolean {
  return ambient.test(name);
}
