@echo off
rem Make .venv ready for "run" or for "test" on Windows. Returns at once when it already is.
rem PYTHON names the interpreter for a new environment.
setlocal
cd /d "%~dp0.."
set "purpose=run"
set "target=."
if "%~1"=="test" set "purpose=test"
if "%~1"=="test" set "target=.[test]"

rem The install is editable, so it also goes stale when the checkout moves.
if not exist .venv\Scripts\python.exe goto environment
(cd & type pyproject.toml & type constraints.txt) >.venv\wanted
fc /b .venv\wanted .venv\ready-%purpose% >nul 2>&1
if %errorlevel%==0 exit /b 0
goto install

:environment
if not defined PYTHON where py >nul 2>&1 && set "PYTHON=py"
if not defined PYTHON set "PYTHON=python"
"%PYTHON%" -c "import sys; sys.exit(sys.version_info < (3, 11))" >nul 2>&1 || goto unsuitable
"%PYTHON%" -m venv --clear .venv <nul >&2 || goto failed

:install
>&2 echo Setting up FastMapDB in .venv. The first time takes a minute or two.
set "installing=.venv\Scripts\python.exe -m pip install --disable-pip-version-check --quiet --prefer-binary"
%installing% --constraint constraints.txt --editable "%target%" <nul >&2 && goto installed
>&2 echo The tested versions did not install. Trying the newest ones.
%installing% --editable "%target%" <nul >&2 || goto failed

:installed
.venv\Scripts\python.exe -m fastmapdb.api.compiling <nul >&2
(cd & type pyproject.toml & type constraints.txt) >.venv\ready-run
if "%purpose%"=="test" copy /b /y .venv\ready-run .venv\ready-test >nul
exit /b 0

:unsuitable
>&2 echo FastMapDB needs Python 3.11 or later. Install it, or set PYTHON to its path.
exit /b 1

:failed
>&2 echo The set-up failed; the reason is above. Run the same command again to retry.
exit /b 1
