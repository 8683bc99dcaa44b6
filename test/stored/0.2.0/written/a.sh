echo ran > notes.txt
