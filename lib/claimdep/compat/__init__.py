"""Everything that only the programs and files of earlier releases need.

moved       Modules under the names that they had
forwarding  What an import of such a name runs
saved_fits  Saved fits, brought up to date as they are read
blend       The blend of 005adc6, which its saved fits still forecast with
notebooks   Helpers that only released notebooks call
"""
