"""Why a command must be rejected. Each function lists every reason that holds, in any order: G2 picks one."""
