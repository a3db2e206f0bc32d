@echo off
rem Windows: starts notewire, and again after a crash. docs/systems.md says how to install it.
rem The first start takes the saved config "show". Every later one goes on with what was last in force.
title notewire
:start
"%USERPROFILE%\.local\bin\notewire.exe" serve --resume --wait --config show
if %errorlevel% equ 0 exit /b
timeout /t 1 /nobreak > nul
goto start
