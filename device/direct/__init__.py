"""Running a model in an emulator directly, with no serial link."""
