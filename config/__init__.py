"""What a book may say, what each column means, and the shipped books and tables."""
